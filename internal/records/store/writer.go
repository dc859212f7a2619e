package store

import (
	"context"
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

const (
	heartbeat = time.Second
	// A batch takes the same few round trips whatever its size. It is bounded so that other nodes get their turn.
	maxBatch, maxBatchSize = 1500, 2 << 20
	// A migration that runs out of time gets twice as much, as an index over many calls takes long.
	firstMigrationLimit, maxMigrationLimit = 8 * time.Second, 30 * time.Minute
)

// writer is the one writer of a node's events.
type writer struct {
	*Store
	tried chan struct{} // closed when the start-up work is done or has failed

	batchLimit     int // halved when a batch runs out of time
	migrationLimit time.Duration
	unsettled      span // in which a stored call may be the retry of a refused one
	erasuresSeen   int64

	upSince, lastBeat, lastExpiry, lastForgetting time.Time
	wasAbsent                                     time.Time // when we last found that others may have taken us for dead
	failing, overflowed                           bool      // and the log has said so
}

func newWriter(s *Store) *writer {
	return &writer{Store: s, tried: make(chan struct{}), batchLimit: maxBatch, migrationLimit: firstMigrationLimit}
}

func (w *writer) run(ctx context.Context) {
	tried := sync.OnceFunc(func() { close(w.tried) })
	ticker := time.NewTicker(heartbeat / 4)
	defer ticker.Stop()
	for {
		moved := w.backlog.moved.Next()
		more, err := w.work(ctx)
		if ctx.Err() != nil {
			return
		}
		w.report(err)
		switch {
		case err != nil:
			moved = nil
		case more:
			continue
		}
		tried()
		select {
		case <-moved:
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

func (w *writer) report(err error) {
	w.db.Health.SetUp(err == nil)
	switch {
	case err != nil && !w.failing:
		w.Log.Error("the database takes no records; they wait in the spool", "error", err)
		w.changed.Raise()
		w.backlog.moved.Raise() // for the spool
	case err == nil && w.failing:
		w.Log.Info("the database takes records again")
	}
	w.failing = err != nil
	if w.failing {
		w.db.Reconnect()
	}
	if w.failing || w.upSince.IsZero() {
		w.upSince = time.Now()
		w.lastBeat = time.Time{}
	}
	if _, dropped := w.backlog.counts(); dropped > 0 && !w.overflowed {
		w.overflowed = true
		w.Log.Error("the spool is full, and events are being dropped; psap_spool_dropped_total counts them")
	}
}

// work does a little of what is due, and reports whether there is more.
func (w *writer) work(ctx context.Context) (more bool, err error) {
	if err := w.migrate(ctx); err != nil {
		return false, err
	}
	if time.Since(w.lastBeat) > lostAfter/2 {
		w.wasAbsent = time.Now()
	}
	var steps []func(context.Context) error
	beats := time.Since(w.lastBeat) >= heartbeat
	if beats { // before any event, so that no call is seen without its node
		steps = append(steps, w.beat)
	}
	steps = append(steps, w.forwardBatch, w.settleRetries, w.settleOrphans)
	if beats {
		steps = append(steps, w.resume, w.reapSilentNodes, w.followErasures)
	}
	for _, step := range append(steps, w.expire) {
		if err := w.db.WriterStep(ctx, step); err != nil {
			return false, err
		}
	}
	waiting, _ := w.backlog.counts()
	return waiting > 0 || w.expiryIsDue(), nil
}

func (w *writer) migrate(ctx context.Context) error {
	if w.db.Migrated.Load() {
		return nil
	}
	limit := w.migrationLimit + w.db.Limit - database.OperationLimit
	began := time.Now()
	err := w.db.Migrate(ctx, limit)
	if err != nil && time.Since(began) >= limit {
		w.migrationLimit = min(2*w.migrationLimit, maxMigrationLimit)
	}
	return err
}

func (w *writer) forwardBatch(ctx context.Context) error {
	entries, _ := w.backlog.waiting()
	count, size := 0, 0
	for count < min(len(entries), w.batchLimit) && size < maxBatchSize {
		size += len(entries[count].body)
		count++
	}
	if count == 0 {
		return nil
	}
	err := w.forward(ctx, entries[:count])
	switch {
	case ctx.Err() != nil: // the line may be too slow for so many
		w.batchLimit = max(w.batchLimit/2, 1)
	case err == nil:
		w.batchLimit = min(2*w.batchLimit, maxBatch)
	}
	return err
}

func (w *writer) forward(ctx context.Context, batch []*entry) error {
	_, err := w.append(ctx, batch)
	switch half := len(batch) / 2; {
	case database.IsDataError(err) && half > 0: // one event must not hold up all that follow
		if err := w.forward(ctx, batch[:half]); err != nil {
			return err
		}
		return w.forward(ctx, batch[half:])
	case database.IsDataError(err):
		w.setAside(batch[0], err)
	case err != nil:
		return err
	}
	for _, e := range batch {
		if e.kept != nil {
			e.kept()
		}
	}
	w.unsettled.cover(batch)
	w.backlog.remove(len(batch))
	w.changed.Raise()
	return nil
}

func (w *writer) settleRetries(ctx context.Context) error {
	if w.unsettled == (span{}) {
		return nil
	}
	handled, err := settleRetries(ctx, w.db, w.unsettled.from, w.unsettled.to)
	if err != nil {
		return err
	}
	for _, e := range handled {
		w.Publish(e, nil)
	}
	w.unsettled = span{}
	return nil
}

// followErasures removes what this node has of calls that any has erased.
func (w *writer) followErasures(ctx context.Context) error {
	if w.logHoldsErased.Load() {
		w.logHoldsErased.Store(w.db.EmptyLog(ctx) != nil)
	}
	type erasure struct {
		call event.CallID
		at   int64
	}
	// Writers take turns, so none is committed with an earlier time than one that has been seen.
	erasures, err := database.Collect(ctx, w.db.Reader, func(e *erasure) []any { return []any{&e.call, &e.at} },
		`SELECT call_id, at FROM erasures WHERE at >= $1`, w.erasuresSeen)
	for _, e := range erasures {
		w.forgetErased(e.call)
		w.erasuresSeen = max(w.erasuresSeen, e.at)
	}
	return err
}

func (w *writer) expiryIsDue() bool {
	return w.Retention > 0 && time.Since(w.lastExpiry) >= min(w.Retention.Std(), time.Minute)
}

func (w *writer) expire(ctx context.Context) error {
	if !w.expiryIsDue() {
		return nil
	}
	more, err := expireCalls(ctx, w.db, time.Now().Add(-w.Retention.Std()))
	if err == nil && !more {
		w.lastExpiry = time.Now()
	}
	return err
}
