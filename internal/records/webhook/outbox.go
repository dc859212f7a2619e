package webhook

import (
	"cmp"
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// Delivery is an event that waits to be sent to a webhook.
type Delivery struct {
	journal.StoredEvent
	Attempts int // including this attempt
	queue    string
}

// QueueName returns the name of a hook's queue: the hook's name, or else a hash of its URL. The URL itself may contain
// a secret, so it stays out of the database.
func QueueName(hook config.Webhook) string {
	return cmp.Or(hook.Name, fmt.Sprintf("%.8x", sha256.Sum256([]byte(hook.URL))))
}

// Outbox is the queue of each webhook, in the database that all nodes share. It is safe for concurrent use.
type Outbox struct {
	db    *database.DB
	hooks func() []config.Webhook
}

// NewOutbox returns the outbox of the hooks that a function returns. A reload of the settings may change them.
func NewOutbox(db *database.DB, hooks func() []config.Webhook) *Outbox {
	return &Outbox{db: db, hooks: hooks}
}

// Enqueue queues events for each hook that wants them, within the transaction that stores the events.
func (o *Outbox) Enqueue(ctx context.Context, tx *sql.Tx, events []journal.Inserted) error {
	var rows []database.Row
	hooks := o.hooks()
	for _, e := range events {
		for _, hook := range hooks {
			if hook.Wants(e.Type) {
				rows = append(rows, database.Row{e.Call, QueueName(hook), e.Position})
			}
		}
	}
	return o.db.InsertAll(ctx, tx, database.DeliveriesTable, rows, "")
}

// AdoptUnnamedQueue moves to a named hook the deliveries that were queued for its URL before it had the name.
func (o *Outbox) AdoptUnnamedQueue(ctx context.Context, hook config.Webhook) error {
	return database.Do(ctx, o.db, func(ctx context.Context) error {
		_, err := o.db.Writer.ExecContext(ctx, `UPDATE deliveries SET hook = $1 WHERE hook = $2 AND hook <> $1 AND NOT EXISTS
			(SELECT 1 FROM deliveries named WHERE named.call_id = deliveries.call_id AND named.hook = $1 AND named.position = deliveries.position)`,
			QueueName(hook), QueueName(config.Webhook{URL: hook.URL}))
		return err
	})
}

// RetryNow makes a hook's deliveries due now. It leaves those that are due within claimFor anyway, because a node may
// have claimed them and be sending them.
func (o *Outbox) RetryNow(ctx context.Context, hook config.Webhook, claimFor time.Duration) error {
	return database.Do(ctx, o.db, func(ctx context.Context) error {
		_, err := o.db.Writer.ExecContext(ctx, `UPDATE deliveries SET due = 0 WHERE hook = $1 AND due > `+o.db.Now+` + $2`, QueueName(hook), claimFor.Milliseconds())
		return err
	})
}

// Claim returns deliveries that are due, each the oldest of its call. No node gets them again until claimFor has passed
// or Postpone has made them due. No node gets a later delivery of their calls until they are deleted.
// A hook that is paused has no deliveries that are due.
func (o *Outbox) Claim(ctx context.Context, hook config.Webhook, limit int, claimFor time.Duration) (claimed []Delivery, err error) {
	if !o.db.Health.Up() {
		return nil, database.ErrUnavailable
	}
	err = database.Do(ctx, o.db, func(ctx context.Context) error {
		due, err := database.Collect(ctx, o.db.Reader, func(d *Delivery) []any { return []any{&d.Call, &d.queue, &d.Position, &d.Attempts, &d.ID, &d.JSON} }, `
			SELECT d.call_id, d.hook, d.position, d.attempts + 1, coalesce(e.id, ''), coalesce(e.body, '')
			FROM deliveries d LEFT JOIN events e ON e.position = d.position
			WHERE d.hook = $1 AND d.due <= `+o.db.Now+`
			AND NOT EXISTS (SELECT 1 FROM deliveries older WHERE older.call_id = d.call_id AND older.hook = d.hook AND older.position < d.position)
			AND NOT EXISTS (SELECT 1 FROM leases WHERE name = $3 AND expires > `+o.db.Now+`)
			ORDER BY d.position LIMIT $2`, QueueName(hook), limit, pauseLease(hook))
		for _, d := range due {
			won, err := o.claim(ctx, d, claimFor)
			if err != nil {
				return err
			}
			if won {
				claimed = append(claimed, d)
			}
		}
		return err
	})
	return claimed, err
}

// claim reports whether this node has won a delivery, which other nodes may be claiming too. It deletes a delivery
// whose event is damaged: the receiver would refuse that for ever, and so block the rest of its call.
func (o *Outbox) claim(ctx context.Context, d Delivery, claimFor time.Duration) (won bool, err error) {
	if _, intact := d.Decode(o.db); !intact {
		return false, o.Delete(ctx, d)
	}
	rows, err := database.Collect(ctx, o.db.Writer, database.OneColumn[int], `UPDATE deliveries SET attempts = $4, due = `+o.db.Now+` + $5
		WHERE call_id = $1 AND hook = $2 AND position = $3 AND attempts = $4 - 1 RETURNING 1`, d.Call, d.queue, d.Position, d.Attempts, claimFor.Milliseconds())
	return len(rows) > 0, err
}

// Delete removes a delivery from its queue, because it has been sent or can never be sent.
func (o *Outbox) Delete(ctx context.Context, d Delivery) error {
	return database.Do(ctx, o.db, func(ctx context.Context) error {
		_, err := o.db.Writer.ExecContext(ctx, `DELETE FROM deliveries WHERE call_id = $1 AND hook = $2 AND position = $3`, d.Call, d.queue, d.Position)
		return err
	})
}

// Postpone makes a delivery that has failed due again after a delay, and stores the failure as its hook's last error.
func (o *Outbox) Postpone(ctx context.Context, d Delivery, delay time.Duration, failure error) error {
	return database.Do(ctx, o.db, func(ctx context.Context) error {
		_, err := o.db.Writer.ExecContext(ctx, `UPDATE deliveries SET due = `+o.db.Now+` + $4 WHERE call_id = $1 AND hook = $2 AND position = $3`,
			d.Call, d.queue, d.Position, delay.Milliseconds())
		if err != nil {
			return err
		}
		_, err = o.db.Writer.ExecContext(ctx, `INSERT INTO webhook_failures (hook, at, error) VALUES ($1, `+o.db.Now+`, $2)
			ON CONFLICT (hook) DO UPDATE SET at = excluded.at, error = excluded.error`, d.queue, storable(failure.Error()))
		return err
	})
}

// storable returns the start of an error's text, without the octets that PostgreSQL refuses in a text column.
func storable(text string) string {
	const maxCharacters = 300
	valid := strings.ToValidUTF8(strings.ReplaceAll(text, "\x00", ""), "")
	return fmt.Sprintf("%.*s", maxCharacters, valid)
}

// Status is the state of a webhook's queue.
type Status struct {
	Name string `json:"name"` // the QueueName
	// URL shows only the hook's host. It is empty for a queue whose hook has been removed from the settings.
	URL         string    `json:"url,omitempty"`
	Backlog     int       `json:"backlog"`
	LastError   string    `json:"last_error,omitempty"`
	LastErrorAt time.Time `json:"last_error_at,omitzero"`
}

// Statuses returns the status of each configured hook, and then of each other queue that has deliveries.
func (o *Outbox) Statuses(ctx context.Context) ([]Status, error) {
	type stored struct {
		Status
		failedAt int64
	}
	rows, err := database.Read(ctx, o.db, database.OperationTimeout, func(ctx context.Context) ([]stored, error) {
		return database.Collect(ctx, o.db.Reader, func(r *stored) []any { return []any{&r.Name, &r.Backlog, &r.LastError, &r.failedAt} }, `
			SELECT hook, sum(backlog), max(error), max(at) FROM (
				SELECT hook, count(*) AS backlog, '' AS error, 0 AS at FROM deliveries GROUP BY hook
				UNION ALL SELECT hook, 0, error, at FROM webhook_failures
			) AS known GROUP BY hook ORDER BY hook`)
	})
	all := []Status{}
	for _, hook := range o.hooks() {
		all = append(all, Status{Name: QueueName(hook), URL: hook.URL.String()})
	}
	for _, r := range rows {
		if r.failedAt > 0 {
			r.LastErrorAt = time.UnixMilli(r.failedAt).UTC()
		}
		if i := slices.IndexFunc(all, func(h Status) bool { return h.Name == r.Name }); i >= 0 {
			r.URL = all[i].URL
			all[i] = r.Status
		} else if r.Backlog > 0 {
			all = append(all, r.Status)
		}
	}
	return all, err
}

const (
	// replayPage is how many events Replay reads and queues at a time.
	replayPage = 1000
	// longestCall is how long before its events a call is assumed to have begun, at most.
	longestCall = 24 * time.Hour
)

// Replay queues again each stored event since a time that a hook wants, and returns how many events those are.
func (o *Outbox) Replay(ctx context.Context, hook config.Webhook, from time.Time) (queued int, err error) {
	var start []journal.Position // empty if there are no such calls
	err = database.Do(ctx, o.db, func(ctx context.Context) (err error) {
		start, err = database.Collect(ctx, o.db.Reader, database.OneColumn[journal.Position], `SELECT position - 1 FROM events WHERE call_id IN
			(SELECT id FROM calls WHERE started >= $1) ORDER BY position LIMIT 1`, from.Add(-longestCall).UnixMilli())
		return err
	})
	if err != nil || len(start) == 0 {
		return 0, err
	}
	after := start[0]
	for {
		var page []journal.StoredEvent
		err := database.Do(ctx, o.db, func(ctx context.Context) (err error) {
			page, err = journal.SelectEvents(ctx, o.db.Reader, `position > $1 ORDER BY position LIMIT $2`, after, replayPage)
			if err != nil {
				return err
			}
			deliveries := o.wantedSince(hook, from, page)
			queued += len(deliveries)
			return o.db.Write(ctx, func(tx *sql.Tx) error {
				return o.db.InsertAll(ctx, tx, database.DeliveriesTable, deliveries, "ON CONFLICT DO NOTHING")
			})
		})
		if err != nil || len(page) < replayPage {
			return queued, err
		}
		after = page[len(page)-1].Position
	}
}

// wantedSince returns a row of the table deliveries for each intact event since a time that a hook wants.
func (o *Outbox) wantedSince(hook config.Webhook, from time.Time, events []journal.StoredEvent) (deliveries []database.Row) {
	for i := range events {
		e, intact := events[i].Decode(o.db)
		if intact && hook.Wants(e.Type) && !e.Time.Before(from) {
			deliveries = append(deliveries, database.Row{e.Call, QueueName(hook), events[i].Position})
		}
	}
	return deliveries
}
