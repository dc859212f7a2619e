package store

import (
	"context"
	"time"

	"example.com/psap-sip/internal/event"
)

// Position orders the events of all nodes. The first is 1.
type Position int64

// Now stands for the latest position.
const Now Position = -1

// Item is an event of the feed. Its position is 0 if the database does not have it yet.
type Item struct {
	Position Position
	ID       event.ID
	JSON     string
}

// Feed gives each event once.
type Feed struct {
	store *Store
	after Position
	early map[event.ID]bool // given before they had a position
}

// Follow returns a feed of the events after a position.
func (s *Store) Follow(ctx context.Context, after Position) *Feed {
	f := &Feed{s, after, map[event.ID]bool{}}
	_ = s.read(ctx, time.Second, f.anchor) // Next tries again
	return f
}

// Position returns where another feed would go on, or Now if that is unknown.
func (f *Feed) Position() Position { return f.after }

func (f *Feed) anchor(ctx context.Context) error {
	if f.after != Now {
		return nil
	}
	latest, err := collect(ctx, f.store.db.reader, plain[Position], `SELECT coalesce(max(position), 0) FROM events`)
	if err == nil {
		f.after = latest[0]
	}
	return err
}

// Next returns the next events, or none after a second without.
func (f *Feed) Next(ctx context.Context) []Item {
	// Looking again each second also catches up after a missed notification.
	for timeout := time.After(time.Second); ; {
		changed := f.store.changed.Next()
		if items := f.poll(ctx); len(items) > 0 {
			return items
		}
		select {
		case <-changed:
		case <-timeout:
			return nil
		case <-ctx.Done():
			return nil
		}
	}
}

func (f *Feed) poll(ctx context.Context) (items []Item) {
	const batch, overdue = 500, 500 * time.Millisecond
	s := f.store
	waiting, _ := s.backlog.waiting()
	var stored []Item
	_ = s.read(ctx, time.Second, func(ctx context.Context) (err error) {
		if err = f.anchor(ctx); err == nil {
			stored, err = collect(ctx, s.db.reader, func(i *Item) []any { return []any{&i.Position, &i.ID, &i.JSON} },
				`SELECT position, id, body FROM events WHERE position > $1 ORDER BY position LIMIT $2`, f.after, batch)
		}
		return err
	})
	for _, item := range stored {
		if f.after = item.Position; f.early[item.ID] {
			item.JSON = "" // only its position is news
		}
		items = append(items, item)
	}
	if len(waiting) == 0 && len(stored) == 0 {
		clear(f.early)
	}
	// An operator must see a call even while the database does not.
	if still, _ := s.backlog.waiting(); len(stored) == 0 && len(still) > 0 && (!s.up.Load() || time.Since(still[0].Time) > overdue) {
		for _, e := range still {
			if !f.early[e.ID] {
				f.early[e.ID], items = true, append(items, Item{ID: e.ID, JSON: string(e.body)})
			}
		}
	}
	return items
}
