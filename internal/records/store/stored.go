package store

import (
	"context"
	"encoding/json"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// storedCall is a row of the table calls.
type storedCall struct {
	id, incident        event.CallID
	node                event.NodeID
	started             int64
	caller, summary     string
	live, flagged, hold bool
}

const callColumns = "id, incident, node, started, caller, summary, live, flagged, hold"

func (r *storedCall) fields() []any {
	return []any{&r.id, &r.incident, &r.node, &r.started, &r.caller, &r.summary, &r.live, &r.flagged, &r.hold}
}

// outline returns what the row's columns say of its call.
func (r *storedCall) outline() Call {
	c := Call{
		ID:            r.id,
		Incident:      r.incident,
		Started:       time.UnixMilli(r.started).UTC(),
		Kind:          event.Voice,
		NeedsCallBack: r.flagged,
	}
	c.State = event.StateEnded
	c.Node = r.node
	c.Caller = r.caller
	c.Hold = r.hold
	c.Damaged = true
	if r.live {
		c.State = event.StateAnswered
	}
	return c
}

// summaryOf returns a row's call. If its summary is damaged, that is an outline.
func (s *Store) summaryOf(r *storedCall) (c Call, whole bool) {
	if json.Unmarshal([]byte(r.summary), &c) != nil || c.ID != r.id || c.State == "" {
		s.db.ReportDamage("calls", string(r.id), r.id)
		return r.outline(), false
	}
	c.Hold = r.hold
	c.rankEarlierCall()
	return c, true
}

// storedEvent is a row of the table events.
type storedEvent struct {
	Item
	call event.CallID
}

const eventColumns = "position, id, body, call_id"

func (r *storedEvent) fields() []any { return []any{&r.Position, &r.ID, &r.JSON, &r.call} }

// eventOf returns a row's event, unless that is damaged.
func (s *Store) eventOf(r *storedEvent) (e event.Event, whole bool) {
	readable := json.Unmarshal([]byte(r.JSON), &e) == nil
	fitsRow := e.ID == r.ID && e.Call == r.call
	lacksMSD := e.Type == event.MSDReceived && e.MSD == nil
	whole = readable && fitsRow && !lacksMSD
	if !whole {
		s.db.ReportDamage("events", string(r.ID), r.call)
	} else if e.MSD != nil && e.MSD.DecodesDifferently() && s.db.FirstReport("msd "+string(r.ID)) {
		s.Log.Warn("a stored MSD's octets decode to other values than were shown, which are kept", "table", "events", "id", r.ID, "call", r.call)
	}
	return e, whole
}

// eventsOf returns the events of some rows, and whether none is damaged.
func (s *Store) eventsOf(rows []storedEvent) (events []event.Event, whole bool) {
	for i := range rows {
		if e, ok := s.eventOf(&rows[i]); ok {
			events = append(events, e)
		}
	}
	return events, len(events) == len(rows)
}

// mend returns a row's call, summed up anew from its events if its summary is damaged.
func (s *Store) mend(ctx context.Context, q database.Querier, r *storedCall) (Call, error) {
	c, whole := s.summaryOf(r)
	if whole {
		return c, nil
	}
	rows, err := database.Collect(ctx, q, (*storedEvent).fields, `SELECT `+eventColumns+` FROM events WHERE call_id = $1 ORDER BY position`, r.id)
	events, whole := s.eventsOf(rows)
	d := sumUp(c, events)
	d.Damaged = !whole
	if !r.live {
		d.State = event.StateEnded
	}
	return d.Call, err
}
