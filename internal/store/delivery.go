package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
)

// Delivery is an event that is owed to a webhook.
type Delivery struct {
	Item
	Call     event.CallID
	Attempts int // with this one
	hook     string
}

// hookKey keeps a URL, which may hold a secret, out of the database.
func hookKey(hook config.Webhook) string { return fmt.Sprintf("%.8x", sha256.Sum256([]byte(hook.URL))) }

func enqueue(ctx context.Context, tx *sql.Tx, e *event.Event, at Position, hooks []config.Webhook) error {
	for _, hook := range hooks {
		if len(hook.Types) > 0 && !slices.Contains(hook.Types, e.Type) {
			continue
		}
		if _, err := tx.ExecContext(ctx, `INSERT INTO deliveries (call_id, hook, position) VALUES ($1, $2, $3)`, e.Call, hookKey(hook), at); err != nil {
			return err
		}
	}
	return nil
}

// Changed is closed when there may be new events.
func (s *Store) Changed() <-chan struct{} { return s.changed.Next() }

// Claim returns deliveries that are due, each the oldest of its call. No node
// gets them, or a later one of their calls, until they are settled or the lease ends.
func (s *Store) Claim(ctx context.Context, hook config.Webhook, limit int, lease time.Duration) (claimed []Delivery, err error) {
	if !s.up.Load() {
		return nil, ErrUnavailable
	}
	due, err := collect(ctx, s.db.reader, func(d *Delivery) []any { return []any{&d.Call, &d.hook, &d.Position, &d.Attempts, &d.ID, &d.JSON} }, `
		SELECT d.call_id, d.hook, d.position, d.attempts + 1, e.id, e.body FROM deliveries d JOIN events e ON e.position = d.position
		WHERE d.hook = $1 AND d.due <= `+s.db.now+`
		AND NOT EXISTS (SELECT 1 FROM deliveries older WHERE older.call_id = d.call_id AND older.hook = d.hook AND older.position < d.position)
		ORDER BY d.position LIMIT $2`, hookKey(hook), limit)
	for _, d := range due {
		won, err := collect(ctx, s.db.writer, plain[int], `UPDATE deliveries SET attempts = $4, due = `+s.db.now+` + $5
			WHERE call_id = $1 AND hook = $2 AND position = $3 AND attempts = $4 - 1 RETURNING 1`, d.Call, d.hook, d.Position, d.Attempts, lease.Milliseconds())
		if err != nil {
			return claimed, err
		}
		if len(won) > 0 {
			claimed = append(claimed, d)
		}
	}
	return claimed, err
}

// Delivered settles a delivery for good.
func (s *Store) Delivered(ctx context.Context, d Delivery) error {
	_, err := s.db.writer.ExecContext(ctx, `DELETE FROM deliveries WHERE call_id = $1 AND hook = $2 AND position = $3`, d.Call, d.hook, d.Position)
	return err
}

// Postpone makes a delivery due again after a delay.
func (s *Store) Postpone(ctx context.Context, d Delivery, delay time.Duration) error {
	_, err := s.db.writer.ExecContext(ctx, `UPDATE deliveries SET due = `+s.db.now+` + $4 WHERE call_id = $1 AND hook = $2 AND position = $3`,
		d.Call, d.hook, d.Position, delay.Milliseconds())
	return err
}
