package calls

import (
	"context"
	"encoding/json"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// storedCall is a row of the table calls.
type storedCall struct {
	id, incident             event.CallID
	node                     event.NodeID
	started                  int64
	caller, summary          string
	live, flagged, legalHold bool
}

const callColumns = "id, incident, node, started, caller, summary, live, flagged, hold"

func (r *storedCall) fields() []any {
	return []any{&r.id, &r.incident, &r.node, &r.started, &r.caller, &r.summary, &r.live, &r.flagged, &r.legalHold}
}

// outline returns as much of a call as the row's columns show without the summary. The result is marked as damaged.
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
	c.LegalHold = r.legalHold
	c.Damaged = true
	if r.live {
		c.State = event.StateAnswered
	}
	return c
}

// summaryOf returns a row's summary. If the summary is damaged, it logs that, and returns the row's outline.
func (s *Store) summaryOf(r *storedCall) (c Call, intact bool) {
	if json.Unmarshal([]byte(r.summary), &c) != nil || c.ID != r.id || c.State == "" {
		s.db.ReportDamage("calls", string(r.id), r.id)
		return r.outline(), false
	}
	c.LegalHold = r.legalHold
	c.rankLegacyCall()
	return c, true
}

// rebuildSummary returns a row's summary. If the summary is damaged, it builds a new one from the call's events.
func (s *Store) rebuildSummary(ctx context.Context, q database.Querier, r *storedCall) (Call, error) {
	c, intact := s.summaryOf(r)
	if intact {
		return c, nil
	}
	rows, err := journal.SelectEvents(ctx, q, `call_id = $1 ORDER BY position`, r.id)
	events, intact := journal.DecodeAll(s.db, rows)
	d := summarize(c, events)
	d.Damaged = !intact
	if !r.live {
		d.State = event.StateEnded
	}
	return d.Call, err
}
