package store

import (
	"context"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// round is the work that the writer's goroutine does again and again.
type round struct {
	*Store
	heartbeat *cluster.Heartbeat

	unsettled    span // in which a stored call may be the retry of a refused one
	erasuresSeen int64
	lastExpiry   time.Time
}

// run does a little of what is due, and reports whether there is more.
func (w *round) run(ctx context.Context) (more bool, err error) {
	var steps []func(context.Context) error
	beats := w.heartbeat.BeginRound()
	if beats { // before any event, so that no call is seen without its node
		steps = append(steps, w.heartbeat.Beat)
	}
	steps = append(steps, w.forward, w.settleRetries, w.settleOrphans)
	if beats {
		steps = append(steps, w.resume, w.reapSilentNodes, w.followErasures)
	}
	for _, step := range append(steps, w.expire) {
		if err = w.db.WriterStep(ctx, step); err != nil {
			break
		}
	}
	w.heartbeat.EndRound(err)
	return w.expiryIsDue(), err
}

func (w *round) forward(ctx context.Context) error {
	stored, err := w.writer.Forward(ctx)
	w.unsettled.cover(stored)
	return err
}

func (w *round) settleRetries(ctx context.Context) error {
	if w.unsettled == (span{}) {
		return nil
	}
	handled, err := settleRetries(ctx, w.db, w.unsettled.from, w.unsettled.to)
	if err != nil {
		return err
	}
	for _, e := range handled {
		w.Journal.Publish(e, nil)
	}
	w.unsettled = span{}
	return nil
}

// followErasures removes what this node has of calls that any has erased.
func (w *round) followErasures(ctx context.Context) error {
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

func (w *round) expiryIsDue() bool {
	return w.Retention > 0 && time.Since(w.lastExpiry) >= min(w.Retention.Std(), time.Minute)
}

func (w *round) expire(ctx context.Context) error {
	if !w.expiryIsDue() {
		return nil
	}
	more, err := expireCalls(ctx, w.db, time.Now().Add(-w.Retention.Std()))
	if err == nil && !more {
		w.lastExpiry = time.Now()
	}
	return err
}
