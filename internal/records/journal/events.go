package journal

import (
	"context"
	"database/sql"
	"encoding/json"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// StoredEvent is a row of the table events.
type StoredEvent struct {
	Item
	Call event.CallID
}

// SelectEvents returns rows of the table events. The clauses are the SQL that follows WHERE.
func SelectEvents(ctx context.Context, q database.Querier, clauses string, args ...any) ([]StoredEvent, error) {
	fields := func(r *StoredEvent) []any { return []any{&r.Position, &r.ID, &r.JSON, &r.Call} }
	return database.Collect(ctx, q, fields, `SELECT position, id, body, call_id FROM events WHERE `+clauses, args...)
}

// Decode returns a row's event, and whether the row is intact. It reports a damaged row to the log.
func (r *StoredEvent) Decode(db *database.DB) (e event.Event, intact bool) {
	readable := json.Unmarshal([]byte(r.JSON), &e) == nil
	fitsRow := e.ID == r.ID && e.Call == r.Call
	lacksMSD := e.Type == event.MSDReceived && e.MSD == nil
	intact = readable && fitsRow && !lacksMSD
	if !intact {
		db.ReportDamage("events", string(r.ID), r.Call)
	} else if e.MSD != nil && e.MSD.DecodesDifferently() && db.FirstReport("msd "+string(r.ID)) {
		db.Log.Warn("a stored MSD's octets decode to other values than were shown, which are kept", "table", "events", "id", r.ID, "call", r.Call)
	}
	return e, intact
}

// DecodeAll returns the events of the rows that are intact, and whether all rows are intact.
func DecodeAll(db *database.DB, rows []StoredEvent) (events []event.Event, intact bool) {
	for i := range rows {
		if e, ok := rows[i].Decode(db); ok {
			events = append(events, e)
		}
	}
	return events, len(events) == len(rows)
}

// Inserted is an event that has just been given its position.
type Inserted struct {
	*event.Event
	Position Position
}

// InsertEvents inserts the events that the database does not have yet, in one statement, and returns them in their order.
func InsertEvents(ctx context.Context, db *database.DB, tx *sql.Tx, events []*Entry) ([]Inserted, error) {
	var rows []database.Row
	for _, e := range events {
		rows = append(rows, database.Row{e.ID, e.Call, string(e.body)})
	}
	items, err := database.Collect(ctx, tx, func(i *Item) []any { return []any{&i.ID, &i.Position} },
		db.InsertStatement(database.EventsTable)+" ON CONFLICT (id) DO NOTHING RETURNING id, position", database.RowsParameter(rows))
	if err != nil {
		return nil, err
	}
	positions := map[event.ID]Position{}
	for _, item := range items {
		positions[item.ID] = item.Position
	}
	var inserted []Inserted
	for _, e := range events {
		if position, isNew := positions[e.ID]; isNew {
			inserted = append(inserted, Inserted{&e.Event, position})
			delete(positions, e.ID) // the batch may have an event twice
		}
	}
	return inserted, nil
}
