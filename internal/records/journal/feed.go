package journal

import (
	"context"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// Position orders the events of all nodes. The first is 1.
type Position int64

// Latest stands for the latest position.
const Latest Position = -1

// Item is an event of the feed. Its position is 0 if the database does not have it yet.
type Item struct {
	Position Position
	ID       event.ID
	JSON     string
}

const (
	feedBatch = 500
	// overdueAfter is how long an event waits for the database before it is given without a position.
	overdueAfter = 200 * time.Millisecond
)

// Feed gives each event once.
type Feed struct {
	journal   *Journal
	after     Position
	anchored  bool
	sentEarly map[event.ID]bool // given before they had a position
}

// Follow returns a feed of the events after a position.
func (j *Journal) Follow(ctx context.Context, after Position) *Feed {
	f := &Feed{journal: j, after: after, sentEarly: map[event.ID]bool{}}
	f.anchor(ctx) // Next tries again
	return f
}

// Position returns where another feed would go on, or Now if that is unknown.
func (f *Feed) Position() Position { return f.after }

// anchor brings the position within the database's. An older one may have been restored since a reader was given it.
func (f *Feed) anchor(ctx context.Context) {
	j := f.journal
	latest, err := database.Read(ctx, j.db, database.BriefTimeout, func(ctx context.Context) ([]Position, error) {
		return database.Collect(ctx, j.db.Reader, database.OneColumn[Position], `SELECT coalesce(max(position), 0) FROM events`)
	})
	f.anchored = err == nil
	if f.anchored && (f.after == Latest || f.after > latest[0]) {
		f.after = latest[0]
	}
}

// Next returns the next events, or none after a second without.
func (f *Feed) Next(ctx context.Context) []Item {
	// Looking again each second also catches up after a missed notification.
	for timeout := time.After(time.Second); ; {
		changed := f.journal.changed.Next()
		if items := f.poll(ctx); len(items) > 0 {
			return items
		}
		if items := f.awaitChange(ctx, changed, timeout); items != nil {
			return items
		}
	}
}

// awaitChange returns nil when the database may have news, and otherwise the events that are overdue, or none at the timeout.
func (f *Feed) awaitChange(ctx context.Context, changed <-chan struct{}, timeout <-chan time.Time) []Item {
	ticker := time.NewTicker(overdueAfter / 2)
	defer ticker.Stop()
	for {
		select {
		case <-changed:
			return nil
		case <-ticker.C:
			if items := f.unstored(); len(items) > 0 {
				return items
			}
		case <-timeout:
			return []Item{}
		case <-ctx.Done():
			return []Item{}
		}
	}
}

func (f *Feed) poll(ctx context.Context) (items []Item) {
	j := f.journal
	if !j.db.Health.Up() { // an operator must see a call even while the database does not
		f.anchored = false
		return f.unstored()
	}
	if !f.anchored {
		f.anchor(ctx)
	}
	waiting, _ := j.backlog.counts()
	stored, err := f.stored(ctx)
	for i := range stored {
		item := stored[i].Item
		f.after = item.Position
		if _, intact := stored[i].Decode(j.db); !intact || f.sentEarly[item.ID] {
			item.JSON = "" // only its position is news
		}
		items = append(items, item)
	}
	switch {
	case len(stored) > 0:
		return items
	case err != nil:
		f.anchored = false
	case waiting == 0:
		clear(f.sentEarly)
	}
	return f.unstored()
}

func (f *Feed) stored(ctx context.Context) ([]StoredEvent, error) {
	j, after := f.journal, f.after
	if after == Latest {
		return nil, database.ErrUnavailable
	}
	return database.Read(ctx, j.db, database.BriefTimeout, func(ctx context.Context) ([]StoredEvent, error) {
		return SelectEvents(ctx, j.db.Reader, `position > $1 ORDER BY position LIMIT $2`, after, feedBatch)
	})
}

// unstored returns the events that the database is late with, and that have not been given yet.
func (f *Feed) unstored() (items []Item) {
	waiting, _ := f.journal.backlog.waiting()
	isOverdue := len(waiting) > 0 && time.Since(waiting[0].Time) >= overdueAfter
	keepsUp := f.journal.db.Health.Up() && (!f.journal.db.Health.Troubled() || !isOverdue)
	if len(waiting) == 0 || keepsUp {
		return nil
	}
	for _, e := range waiting {
		if e.audit == nil && !f.sentEarly[e.ID] {
			f.sentEarly[e.ID], items = true, append(items, Item{ID: e.ID, JSON: string(e.body)})
		}
	}
	return items
}
