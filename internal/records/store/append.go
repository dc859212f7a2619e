package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// batch is the work of one transaction. Each of its steps is at most one statement.
type batch struct {
	*Store
	tx     *sql.Tx
	events []*entry
	calls  map[event.CallID]*Call
	erased map[event.CallID]bool
	// positions has the events that were not stored yet.
	positions map[event.ID]Position
	changed   []*Call // in the order of their first events
	unlinked  []*Call // that may belong to an incident
}

// append stores the entries that are not stored yet, with all that follows from them. It returns how many of those were events.
func (s *Store) append(ctx context.Context, entries []*entry) (stored int, err error) {
	err = s.db.Write(ctx, func(tx *sql.Tx) error {
		b := &batch{
			Store:     s,
			tx:        tx,
			calls:     map[event.CallID]*Call{},
			erased:    map[event.CallID]bool{},
			positions: map[event.ID]Position{},
		}
		var audit []database.Row
		for _, e := range entries {
			if e.audit != nil {
				audit = append(audit, e.audit.row())
			} else {
				b.events = append(b.events, e)
			}
		}
		for _, step := range []func(context.Context) error{b.loadCalls, b.insertEvents, b.applyEvents, b.link, b.saveCalls} {
			if len(b.events) == 0 {
				break
			}
			if err := step(ctx); err != nil {
				return err
			}
		}
		stored = len(b.events)
		return s.db.InsertAll(ctx, tx, database.AuditTable, audit, "ON CONFLICT (id) DO NOTHING")
	})
	return stored, err
}

func (b *batch) loadCalls(ctx context.Context) error {
	var ids []event.CallID
	for _, e := range b.events {
		ids = append(ids, e.Call)
	}
	slices.Sort(ids)
	// An erased call comes as a row without an incident.
	rows, err := database.Collect(ctx, b.tx, (*storedCall).fields, `
		SELECT `+callColumns+` FROM calls WHERE id IN `+b.db.Among()+` UNION ALL
		SELECT call_id, '', '', 0, '', '', FALSE, FALSE, FALSE FROM erasures WHERE call_id IN `+b.db.Among(), database.Singles(slices.Compact(ids)))
	if err != nil {
		return err
	}
	for i := range rows {
		if rows[i].incident == "" {
			b.erased[rows[i].id] = true
			continue
		}
		c, err := b.mend(ctx, b.tx, &rows[i])
		if err != nil {
			return err
		}
		b.calls[c.ID] = &c
	}
	return nil
}

// insertEvents leaves in b.events only those that are new.
func (b *batch) insertEvents(ctx context.Context) error {
	var rows []database.Row
	ended := map[event.CallID]bool{}
	b.events = slices.DeleteFunc(b.events, func(e *entry) bool {
		c := b.calls[e.Call]
		endsAgain := e.Reason == event.NodeLost && (ended[e.Call] || c != nil && !c.Live())
		ended[e.Call] = ended[e.Call] || e.Type == event.Ended
		return b.erased[e.Call] || endsAgain
	})
	for _, e := range b.events {
		rows = append(rows, database.Row{e.ID, e.Call, string(e.body)})
	}
	inserted, err := database.Collect(ctx, b.tx, func(i *Item) []any { return []any{&i.ID, &i.Position} },
		b.db.Insert(database.EventsTable)+" ON CONFLICT (id) DO NOTHING RETURNING id, position", database.JSONOf(rows))
	for _, item := range inserted {
		b.positions[item.ID] = item.Position
	}
	seen := map[event.ID]bool{}
	b.events = slices.DeleteFunc(b.events, func(e *entry) bool {
		repeated := seen[e.ID]
		seen[e.ID] = true
		return repeated || b.positions[e.ID] == 0
	})
	return err
}

func (b *batch) applyEvents(ctx context.Context) error {
	var msds, deliveries []database.Row
	hooks := b.Webhooks()
	changed, unlinked := map[*Call]bool{}, map[*Call]bool{}
	for _, e := range b.events {
		if b.calls[e.Call] == nil {
			b.calls[e.Call] = new(Call)
		}
		c, position := b.calls[e.Call], b.positions[e.ID]
		c.apply(&e.Event)
		if !changed[c] {
			changed[c], b.changed = true, append(b.changed, c)
		}
		if (e.IsFirst() || e.MSD != nil) && c.Incident == c.ID && !unlinked[c] {
			unlinked[c], b.unlinked = true, append(b.unlinked, c)
		}
		if e.MSD != nil {
			msds = append(msds, database.Row{e.Call, position, e.MSD.Octets})
		}
		for _, hook := range hooks {
			if hook.Wants(e.Type) {
				deliveries = append(deliveries, database.Row{e.Call, HookID(hook), position})
			}
		}
	}
	if err := b.db.InsertAll(ctx, b.tx, database.MsdsTable, msds, ""); err != nil {
		return err
	}
	return b.db.InsertAll(ctx, b.tx, database.DeliveriesTable, deliveries, "")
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
