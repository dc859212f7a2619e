package store

import (
	"context"
	"database/sql"
	"encoding/json"
	"strings"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
)

// incidentWindow is how long after a call another from the same number or
// vehicle belongs to it: the hour in which a vehicle takes call-backs.
const incidentWindow = time.Hour

// entry is an event on its way to the database.
type entry struct {
	event.Event
	body    []byte // its JSON
	kept    func() // may be called more than once, or be nil
	adopted bool   // from the spool of an earlier process
}

func newEntry(e event.Event) (*entry, error) {
	body, err := json.Marshal(e)
	return &entry{Event: e, body: body}, err
}

// append stores the events that are not stored yet, with all that follows from them.
func (d *database) append(ctx context.Context, entries []*entry, hooks []config.Webhook) error {
	return d.write(ctx, func(tx *sql.Tx) error {
		calls := map[event.CallID]*Call{}
		for _, e := range entries {
			inserted, err := collect(ctx, tx, plain[Position],
				`INSERT INTO events (id, call_id, body) VALUES ($1, $2, $3) ON CONFLICT (id) DO NOTHING RETURNING position`, e.ID, e.Call, string(e.body))
			if err == nil && len(inserted) > 0 {
				err = record(ctx, tx, &e.Event, inserted[0], calls)
			}
			if err == nil && len(inserted) > 0 {
				err = enqueue(ctx, tx, &e.Event, inserted[0], hooks)
			}
			if err != nil {
				return err
			}
		}
		for _, c := range calls {
			if err := save(ctx, tx, c); err != nil {
				return err
			}
		}
		return nil
	})
}

// record applies an event to its call, which it leaves in calls for saving.
func record(ctx context.Context, tx *sql.Tx, e *event.Event, at Position, calls map[event.CallID]*Call) error {
	c := calls[e.Call]
	if c == nil {
		stored, err := collect(ctx, tx, decoded[Call], `SELECT summary FROM calls WHERE id = $1`, e.Call)
		if err != nil {
			return err
		}
		c = &append(stored, Call{})[0]
		calls[e.Call] = c
	}
	if c.apply(e); e.MSD != nil {
		if _, err := tx.ExecContext(ctx, `INSERT INTO msds (call_id, position, octets) VALUES ($1, $2, $3)`, e.Call, at, e.MSD.Octets); err != nil {
			return err
		}
	}
	if !e.Opens() && e.MSD == nil {
		return nil
	}
	if err := link(ctx, tx, c); err != nil {
		return err
	}
	return save(ctx, tx, c) // now, for a later call of the same batch to find
}

// link joins a call to the incident of the one that it calls back, of one with its ref, or of a recent one from its number or vehicle.
func link(ctx context.Context, tx *sql.Tx, c *Call) error {
	for _, by := range []struct {
		column, value string
		usable        bool
		window        time.Duration
	}{
		{"id", string(c.CallBackOf), c.CallBackOf != "", time.Duration(c.Started.UnixNano())},
		{"ref <> '' AND ref", c.Ref, c.Ref != "", time.Duration(c.Started.UnixNano())},
		{"caller", c.Caller, !c.Anonymous(), incidentWindow},
		{"vin", c.vin(), strings.Trim(c.vin(), "0") != "", incidentWindow},
	} {
		if !by.usable || c.Incident != c.ID {
			continue
		}
		incidents, err := collect(ctx, tx, plain[event.CallID],
			`SELECT incident FROM calls WHERE `+by.column+` = $1 AND started BETWEEN $2 AND $3 AND id <> $4 ORDER BY started DESC LIMIT 1`,
			by.value, c.Started.Add(-by.window).UnixMilli(), c.Started.UnixMilli(), c.ID)
		if err != nil {
			return err
		}
		c.Incident = append(incidents, c.ID)[0]
	}
	return nil
}

func save(ctx context.Context, tx *sql.Tx, c *Call) error {
	summary, err := json.Marshal(c)
	if err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, `
		INSERT INTO calls (id, started, node, caller, vin, incident, live, flagged, summary, ref, sip_call_id, refused)
		VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11, $12)
		ON CONFLICT (id) DO UPDATE SET started = $2, node = $3, caller = $4, vin = $5, incident = $6, live = $7, flagged = $8, summary = $9,
			ref = $10, sip_call_id = $11, refused = $12`,
		c.ID, c.Started.UnixMilli(), c.Node, c.Caller, c.vin(), c.Incident, c.Live(), c.NeedsCallBack, string(summary), c.Ref, c.SIPCallID, c.Refused)
	return err
}

// expire removes some of the calls that began before a time and have ended, and reports whether more may be left.
func (d *database) expire(ctx context.Context, before time.Time) (more bool, err error) {
	const batch = 100 // keeps the turn short
	old, err := collect(ctx, d.reader, plain[event.CallID], `SELECT id FROM calls WHERE started < $1 AND NOT live ORDER BY started LIMIT $2`, before.UnixMilli(), batch)
	if err != nil || len(old) == 0 {
		return false, err
	}
	var f filter
	places := make([]string, len(old))
	for i, id := range old {
		places[i] = f.bind(id)
	}
	return true, d.write(ctx, func(tx *sql.Tx) error {
		for _, rows := range []string{"deliveries WHERE call_id", "msds WHERE call_id", "events WHERE call_id", "calls WHERE id"} {
			if _, err := tx.ExecContext(ctx, "DELETE FROM "+rows+" IN ("+strings.Join(places, ", ")+")", f.args...); err != nil {
				return err
			}
		}
		return nil
	})
}
