package calls

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// batch is the work on the calls in one transaction. Each of its steps is at most one statement.
type batch struct {
	store    *Store
	db       *database.DB
	tx       *sql.Tx
	calls    map[event.CallID]*Call
	erased   map[event.CallID]bool
	changed  []*Call // the calls that have new events, in the order of their first new events
	unlinked []*Call // the changed calls that may belong to the incident of an earlier call
}

// Append stores events within the writer's transaction, and updates their calls. It returns the events that were new.
func (s *Store) Append(ctx context.Context, tx *sql.Tx, events []*journal.Entry) ([]journal.Inserted, error) {
	b := &batch{store: s, db: s.db, tx: tx, calls: map[event.CallID]*Call{}, erased: map[event.CallID]bool{}}
	if err := b.loadCalls(ctx, events); err != nil {
		return nil, err
	}
	inserted, err := journal.InsertEvents(ctx, s.db, tx, b.admissible(events))
	if err != nil {
		return nil, err
	}
	if err := b.applyEvents(ctx, inserted); err != nil {
		return nil, err
	}
	if err := b.link(ctx); err != nil {
		return nil, err
	}
	return inserted, b.saveCalls(ctx)
}

// loadCalls reads the stored calls that some events belong to, and finds which of their calls have been erased.
func (b *batch) loadCalls(ctx context.Context, events []*journal.Entry) error {
	var ids []event.CallID
	for _, e := range events {
		ids = append(ids, e.Call)
	}
	slices.Sort(ids)
	// The query returns an erased call as a row without an incident.
	rows, err := database.Collect(ctx, b.tx, (*storedCall).fields, `
		SELECT `+callColumns+` FROM calls WHERE id IN `+b.db.ListQuery()+` UNION ALL
		SELECT call_id, '', '', 0, '', '', FALSE, FALSE, FALSE FROM erasures WHERE call_id IN `+b.db.ListQuery(), database.ListParameter(slices.Compact(ids)))
	if err != nil {
		return err
	}
	for i := range rows {
		if rows[i].incident == "" {
			b.erased[rows[i].id] = true
			continue
		}
		c, err := b.store.rebuildSummary(ctx, b.tx, &rows[i])
		if err != nil {
			return err
		}
		b.calls[c.ID] = &c
	}
	return nil
}

// admissible leaves out the events of erased calls. It also leaves out an end with the reason NodeLost if the call has
// ended already.
func (b *batch) admissible(events []*journal.Entry) (admitted []*journal.Entry) {
	ended := map[event.CallID]bool{}
	for id, c := range b.calls {
		ended[id] = !c.Live()
	}
	for _, e := range events {
		endsAgain := e.Reason == event.NodeLost && ended[e.Call]
		if e.Type == event.Ended {
			ended[e.Call] = true
		}
		if !b.erased[e.Call] && !endsAgain {
			admitted = append(admitted, e)
		}
	}
	return admitted
}

// applyEvents adds new events to the summaries of their calls, and stores the octets of their MSDs.
func (b *batch) applyEvents(ctx context.Context, events []journal.Inserted) error {
	var msds []database.Row
	changed := map[*Call]bool{}
	unlinked := map[*Call]bool{}
	for _, e := range events {
		if b.calls[e.Call] == nil {
			b.calls[e.Call] = new(Call)
		}
		c := b.calls[e.Call]
		c.apply(e.Event)
		if !changed[c] {
			changed[c] = true
			b.changed = append(b.changed, c)
		}
		identifiesCaller := e.IsFirst() || e.MSD != nil
		if identifiesCaller && c.Incident == c.ID && !unlinked[c] {
			unlinked[c] = true
			b.unlinked = append(b.unlinked, c)
		}
		if e.MSD != nil {
			msds = append(msds, database.Row{e.Call, e.Position, e.MSD.Octets})
		}
	}
	return b.db.InsertAll(ctx, b.tx, database.MSDsTable, msds, "")
}

func (b *batch) saveCalls(ctx context.Context) error {
	var rows []database.Row
	for _, c := range b.changed {
		summary, err := json.Marshal(c)
		if err != nil {
			return err
		}
		rows = append(rows, database.Row{
			c.ID, c.Started.UnixMilli(), c.Node, c.Caller, c.vin(), c.Incident, c.Live(), c.NeedsCallBack, string(summary),
			c.Ref, c.SIPCallID, c.Refused, c.Trunk, c.PhoneContext,
		})
	}
	onConflict := "ON CONFLICT (id) DO UPDATE SET id = excluded.id"
	for _, c := range database.CallsTable.Columns[1:] {
		onConflict += ", " + c.Name + " = excluded." + c.Name
	}
	return b.db.InsertAll(ctx, b.tx, database.CallsTable, rows, onConflict)
}
