package store

import (
	"context"
	"fmt"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// settleOrphans closes the calls of dead processes, once the database has their events.
func (w *round) settleOrphans(ctx context.Context) error {
	for {
		orphan, ok := w.Journal.StoredOrphan()
		if !ok {
			return nil
		}
		if err := w.reap(ctx, `node = $1`, string(orphan.Node)); err != nil {
			return err
		}
		if err := w.Nodes.Remove(ctx, orphan.Node); err != nil {
			return err
		}
		w.Journal.RemoveOrphan(orphan)
	}
}

// reapSilentNodes waits after an outage of the database, so that the others have their time to show that they live.
func (w *round) reapSilentNodes(ctx context.Context) error {
	if !w.heartbeat.MayJudgeOthers() {
		return nil
	}
	alive := fmt.Sprintf(`SELECT id FROM nodes WHERE seen > %s - %d`, w.db.Now, cluster.LostAfter.Milliseconds())
	return w.reap(ctx, `node <> $1 AND node NOT IN (`+alive+`)`, string(w.Node))
}

// reap ends and flags the live calls that meet a condition.
func (s *Store) reap(ctx context.Context, condition, node string) error {
	type call struct {
		id   event.CallID
		last journal.Position
	}
	lost, err := database.Collect(ctx, s.db.Reader, func(c *call) []any { return []any{&c.id, &c.last} },
		`SELECT id, (SELECT coalesce(max(position), 0) FROM events WHERE call_id = calls.id) FROM calls WHERE live AND `+condition, node)
	if err != nil || len(lost) == 0 {
		return err
	}
	entries := make([]*journal.Entry, len(lost))
	for i, c := range lost {
		entries[i] = journal.LostEnd(c.id, fmt.Sprint(c.last))
	}
	stored, err := s.writer.WriteNow(ctx, entries)
	if err == nil && stored > 0 {
		s.Log.Warn("a node was lost; its calls are flagged for call-back", "calls", stored)
		s.Lost(stored)
	}
	return err
}

// resume takes back the calls that another node has ended for us, and that go on.
func (w *round) resume(ctx context.Context) error {
	if !w.heartbeat.MayHaveSeemedLost() {
		return nil
	}
	live := w.Journal.LiveCalls()
	if len(live) == 0 {
		return nil
	}
	ended, err := database.Collect(ctx, w.db.Reader, (*storedCall).fields,
		`SELECT `+callColumns+` FROM calls WHERE NOT live AND id IN `+w.db.Among(), database.Singles(live))
	for i := range ended {
		if stored, _ := w.summaryOf(&ended[i]); stored.Reason == event.NodeLost {
			w.Journal.PublishIfLive(stored.ID, func() event.Event { return w.memory.resumedEvent(stored.ID) })
		}
	}
	return err
}
