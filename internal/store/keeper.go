package store

import (
	"context"
	"fmt"
	"os"
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
)

const (
	heartbeat = time.Second
	// lostAfter is how long a node may miss its heartbeat before its calls count as lost.
	lostAfter    = 6 * time.Second
	writeTimeout = 5 * time.Second
	maxBatch     = 200
)

// keeper is the one writer of a node's events.
type keeper struct {
	*Store
	estates []estate
	tried   chan struct{} // closed when the start-up work is done or has failed

	unsettled span // in which a stored call may be the retry of a refused one

	upSince, beaten, expired time.Time
	wasAbsent                time.Time // when we last found that others may have taken us for dead
	failing, overflowed      bool      // and the log has said so
}

func (k *keeper) run(ctx context.Context) {
	tried := sync.OnceFunc(func() { close(k.tried) })
	ticker := time.NewTicker(heartbeat / 4)
	defer ticker.Stop()
	for ctx.Err() == nil {
		moved := k.backlog.moved.Next()
		more, err := k.work(ctx)
		if ctx.Err() != nil {
			break
		}
		if k.report(err); err != nil {
			moved = nil
		} else if more {
			continue
		}
		tried()
		select {
		case <-moved:
		case <-ticker.C:
		case <-ctx.Done():
		}
	}
	for _, e := range k.estates {
		_ = e.file.Close()
	}
}

func (k *keeper) report(err error) {
	switch k.up.Store(err == nil); {
	case err != nil && !k.failing:
		k.Log.Error("the database takes no records; they wait in the spool", "error", err)
		k.changed.Raise()
	case err == nil && k.failing:
		k.Log.Info("the database takes records again")
	}
	if k.failing = err != nil; k.failing || k.upSince.IsZero() {
		k.upSince, k.beaten = time.Now(), time.Time{}
	}
	if _, dropped := k.backlog.counts(); dropped > 0 && !k.overflowed {
		k.overflowed = true
		k.Log.Error("the spool is full, and events are being dropped; psap_spool_dropped_total counts them")
	}
}

// work does a little of what is due, and reports whether there is more.
func (k *keeper) work(ctx context.Context) (more bool, err error) {
	if err := k.db.migrate(ctx); err != nil {
		return false, err
	}
	ctx, cancel := context.WithTimeout(ctx, writeTimeout)
	defer cancel()
	beats := time.Since(k.beaten) >= heartbeat
	if time.Since(k.beaten) > lostAfter/2 {
		k.wasAbsent = time.Now()
	}
	if beats { // before any event, so that no call is seen without its node
		_, err := k.db.writer.ExecContext(ctx, `INSERT INTO nodes (id, seen) VALUES ($1, `+k.db.now+`) ON CONFLICT (id) DO UPDATE SET seen = excluded.seen`, k.Node)
		if k.beaten = time.Now(); err != nil {
			return false, err
		}
	}
	entries, _ := k.backlog.waiting()
	if batch := entries[:min(len(entries), maxBatch)]; len(batch) > 0 {
		if err := k.forward(ctx, batch); err != nil || len(entries) > maxBatch {
			return true, err
		}
	}
	if err := k.settleRetries(ctx); err != nil {
		return false, err
	}
	if err := k.settleEstates(ctx); err != nil {
		return false, err
	}
	if beats && time.Since(k.wasAbsent) < 2*lostAfter {
		if err := k.resume(ctx); err != nil {
			return false, err
		}
	}
	// After an outage of the database, the others get their time to show that they live.
	if beats && k.up.Load() && time.Since(k.upSince) > lostAfter {
		if err := k.reap(ctx, `node NOT IN (SELECT id FROM nodes WHERE seen > `+k.db.now+` - $1)`, lostAfter.Milliseconds()); err != nil {
			return false, err
		}
	}
	return k.expire(ctx)
}

func (k *keeper) forward(ctx context.Context, batch []*entry) error {
	err := k.db.append(ctx, batch, k.Webhooks())
	if half := len(batch) / 2; hopeless(err) && half > 0 { // one event must not hold up all that follow
		if err := k.forward(ctx, batch[:half]); err != nil {
			return err
		}
		return k.forward(ctx, batch[half:])
	} else if hopeless(err) {
		k.setAside(batch[0], err)
	} else if err != nil {
		return err
	}
	for _, e := range batch {
		if e.kept != nil {
			e.kept()
		}
	}
	k.unsettled.cover(batch)
	k.backlog.remove(len(batch))
	k.changed.Raise()
	return nil
}

func (k *keeper) settleRetries(ctx context.Context) error {
	if k.unsettled == (span{}) {
		return nil
	}
	handled, err := k.db.settleRetries(ctx, k.unsettled.from, k.unsettled.to)
	if err != nil {
		return err
	}
	for _, e := range handled {
		k.Publish(e, nil)
	}
	k.unsettled = span{}
	return nil
}

// settleEstates closes the calls of dead processes, now that the database has their events.
func (k *keeper) settleEstates(ctx context.Context) error {
	for ; len(k.estates) > 0; k.estates = k.estates[1:] {
		e := k.estates[0]
		if err := k.reap(ctx, `node = $1`, e.node); err != nil {
			return err
		}
		_, _ = os.Remove(e.file.Name()), e.file.Close() // one that stays is adopted again, and nothing counts twice
	}
	return nil
}

// reap ends and flags the live calls that meet a condition. All nodes make the same event, so it is stored once.
func (k *keeper) reap(ctx context.Context, condition string, arg any) error {
	type call struct {
		id   event.CallID
		last Position
	}
	lost, err := collect(ctx, k.db.reader, func(c *call) []any { return []any{&c.id, &c.last} },
		`SELECT id, (SELECT coalesce(max(position), 0) FROM events WHERE call_id = calls.id) FROM calls WHERE live AND `+condition, arg)
	if err != nil || len(lost) == 0 {
		return err
	}
	entries := make([]*entry, len(lost))
	for i, c := range lost {
		e := event.Event{Type: event.Ended, Reason: event.NodeLost, Unattended: true}.Stamp(c.id)
		e.ID = event.ID(fmt.Sprint("lost-", c.id, "-", c.last))
		if entries[i], err = newEntry(e); err != nil {
			return err
		}
	}
	k.Log.Warn("a node was lost; its calls are flagged for call-back", "calls", len(lost))
	defer k.changed.Raise()
	return k.db.append(ctx, entries, k.Webhooks())
}

// resume takes back the calls that another node has ended for us, and that go on.
func (k *keeper) resume(ctx context.Context) error {
	for _, events := range k.backlog.histories() {
		c := newDetail(events)
		if !c.Live() || c.Node != k.Node {
			continue
		}
		stored, err := collect(ctx, k.db.reader, decoded[Call], `SELECT summary FROM calls WHERE id = $1`, c.ID)
		if err != nil && !hopeless(err) {
			return err
		}
		if len(stored) > 0 && stored[0].Reason == event.NodeLost {
			e := event.Event{Type: event.Resumed}
			if c.State == Connected {
				e.Target, e.Unconfirmed = c.Operator, c.Unconfirmed
			}
			k.Publish(e.Stamp(c.ID), nil)
		}
	}
	return nil
}

func (k *keeper) expire(ctx context.Context) (more bool, err error) {
	if k.Retention == 0 || time.Since(k.expired) < min(k.Retention.Std(), time.Minute) {
		return false, nil
	}
	if more, err = k.db.expire(ctx, time.Now().Add(-k.Retention.Std())); err != nil || more {
		return more, err
	}
	k.expired = time.Now()
	_, err = k.db.writer.ExecContext(ctx, `DELETE FROM nodes WHERE seen < `+k.db.now+` - $1`, time.Hour.Milliseconds())
	return false, err
}
