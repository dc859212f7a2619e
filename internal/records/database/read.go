package database

import (
	"context"
	"errors"
	"time"
)

// How long a reader waits for the database.
const (
	// BriefTimeout is for a query that shows live calls, which memory can answer in part.
	BriefTimeout = 700 * time.Millisecond
	// TroubledTimeout cuts any longer timeout short while the database is in trouble.
	TroubledTimeout = 200 * time.Millisecond
)

// ErrUnavailable means that the database failed, or did not respond in time.
var ErrUnavailable = errors.New("the database cannot be read or written")

// Read runs a query, and waits for its result. It returns ErrUnavailable if the query fails, if the timeout passes or
// ctx ends, or if the database is in trouble once TroubledTimeout has passed.
//
// The query is not cancelled then, and runs on for at least the database's own timeout. Cancelling it would close its
// connection, so the pool would never get a ready connection to a distant database.
func Read[T any](ctx context.Context, db *DB, timeout time.Duration, query func(context.Context) (T, error)) (none T, err error) {
	if !db.Migrated.Load() {
		return none, ErrUnavailable
	}
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		running, cancel := context.WithTimeout(db.lifetime, max(timeout, db.Timeout))
		defer cancel()
		value, err := query(running)
		done <- result{value, err}
	}()
	expired := time.After(timeout)
	checkHealth := time.After(TroubledTimeout)
	for {
		select {
		case r := <-done:
			if r.err == nil {
				return r.value, nil
			}
			db.Log.Debug("cannot read the database", "error", r.err)
		case <-checkHealth:
			if !db.Health.Troubled() {
				checkHealth = time.After(TroubledTimeout / 4)
				continue
			}
		case <-expired:
		case <-ctx.Done():
		}
		return none, ErrUnavailable
	}
}

// Do runs a piece of work for a request, within the database's timeout.
// It returns ErrUnavailable for any failure, and logs the cause.
func Do(ctx context.Context, db *DB, work func(context.Context) error) error {
	if !db.Migrated.Load() {
		return ErrUnavailable
	}
	ctx, cancel := db.WithTimeout(ctx)
	defer cancel()
	if err := work(ctx); err != nil {
		db.Log.Debug("the database failed", "error", err)
		return ErrUnavailable
	}
	return nil
}
