package store

import (
	"context"
	"errors"
	"time"

	"example.com/psap-sip/internal/event"
)

// How long a reader waits for the database.
const (
	// briefWait is for what shows live calls, which memory can answer in part.
	briefWait = 700 * time.Millisecond
	// troubledWait replaces any other while the database is seen to be in trouble.
	troubledWait = 200 * time.Millisecond
	// searchWait is for a search for a fragment, which reads every call.
	searchWait = 20 * time.Second

	// stuckAfter is how long the writer may wait for the database before that counts as trouble.
	stuckAfter = 300 * time.Millisecond
)

// Errors of reading.
var (
	ErrNotFound    = errors.New("there is no such call")
	ErrUnavailable = errors.New("the database cannot be read or written")
)

// troubled reports whether the database has failed, or is keeping the writer waiting.
func (s *Store) troubled() bool {
	since := s.writingSince.Load()
	return !s.up.Load() || since != nil && time.Since(*since) > stuckAfter
}

// read runs a query, and waits for it no longer than it may. The query itself goes on to its own time
// limit: cancelling it would close its connection, and a distant database would never get one warm.
func read[T any](ctx context.Context, s *Store, wait time.Duration, query func(context.Context) (T, error)) (none T, err error) {
	if !s.db.Migrated.Load() {
		return none, ErrUnavailable
	}
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		running, cancel := context.WithTimeout(s.running, max(wait, s.db.Limit))
		defer cancel()
		value, err := query(running)
		done <- result{value, err}
	}()
	limit := time.After(wait)
	look := time.After(troubledWait)
	for {
		select {
		case r := <-done:
			if r.err == nil {
				return r.value, nil
			}
			s.Log.Debug("cannot read the database", "error", r.err)
		case <-look:
			if !s.troubled() {
				look = time.After(troubledWait / 4)
				continue
			}
		case <-limit:
		case <-ctx.Done():
		}
		return none, ErrUnavailable
	}
}

// do runs a piece of work for a request. Any failure but a refusal is ErrUnavailable, and its cause goes to the log.
func (s *Store) do(ctx context.Context, work func(context.Context) error) error {
	if !s.db.Migrated.Load() {
		return ErrUnavailable
	}
	ctx, cancel := s.db.Bounded(ctx)
	defer cancel()
	err := work(ctx)
	if _, refused := errors.AsType[event.Refusal](err); err == nil || refused || errors.Is(err, ErrNotFound) {
		return err
	}
	s.Log.Debug("the database failed", "error", err)
	return ErrUnavailable
}
