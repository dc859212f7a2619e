package calls

import (
	"context"
	"fmt"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// EndCallsOf ends and flags the live calls of a node that has died.
func (u *Upkeep) EndCallsOf(ctx context.Context, node event.NodeID) error {
	return u.endLiveCalls(ctx, `node = $1`, node)
}

// EndCallsOfSilentNodes ends and flags the live calls of each other node that has written no heartbeat within a timeout.
func (u *Upkeep) EndCallsOfSilentNodes(ctx context.Context, self event.NodeID, timeout time.Duration) error {
	alive := fmt.Sprintf(`SELECT id FROM nodes WHERE seen > %s - %d`, u.db.Now, timeout.Milliseconds())
	return u.endLiveCalls(ctx, `node <> $1 AND node NOT IN (`+alive+`)`, self)
}

// endLiveCalls ends and flags the live calls that meet an SQL condition, in which $1 is the node. The position of a
// call's last event names the occasion, so nodes that do this at the same time store one end.
func (u *Upkeep) endLiveCalls(ctx context.Context, condition string, node event.NodeID) error {
	type call struct {
		id   event.CallID
		last journal.Position
	}
	lost, err := database.Collect(ctx, u.db.Reader, func(c *call) []any { return []any{&c.id, &c.last} },
		`SELECT id, (SELECT coalesce(max(position), 0) FROM events WHERE call_id = calls.id) FROM calls WHERE live AND `+condition, node)
	if err != nil || len(lost) == 0 {
		return err
	}
	entries := make([]*journal.Entry, len(lost))
	for i, c := range lost {
		entries[i] = journal.NodeLostEnd(c.id, fmt.Sprint(c.last))
	}
	stored, err := u.writer.WriteNow(ctx, entries)
	if err == nil && stored > 0 {
		u.db.Log.Warn("a node was lost; its calls are flagged for call-back", "calls", stored)
		u.onLost(stored)
	}
	return err
}

// Resume finds the calls that are live on this node although another node has ended them as lost, and publishes that
// they go on.
func (u *Upkeep) Resume(ctx context.Context) error {
	live := u.store.journal.LiveCalls()
	if len(live) == 0 {
		return nil
	}
	ended, err := database.Collect(ctx, u.db.Reader, (*storedCall).fields,
		`SELECT `+callColumns+` FROM calls WHERE NOT live AND id IN `+u.db.ListQuery(), database.ListParameter(live))
	for i := range ended {
		if stored, _ := u.store.summaryOf(&ended[i]); stored.Reason == event.NodeLost {
			u.store.journal.PublishIfLive(stored.ID, func() event.Event { return u.store.memory.resumedEvent(stored.ID) })
		}
	}
	return err
}
