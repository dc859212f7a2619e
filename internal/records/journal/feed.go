package journal

import (
	"context"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// Position orders the stored events of all nodes. The first event has position 1.
type Position int64

// Latest makes Follow begin after the last event that is stored at that time.
const Latest Position = -1

// Item is an event of the feed. Its Position is 0 if the database does not have the event yet. Its JSON is empty if the
// feed has returned the event before without a position, or if the stored event is damaged.
type Item struct {
	Position Position
	ID       event.ID
	JSON     string
}

const (
	// feedBatch is how many events are read from the database at a time.
	feedBatch = 500
	// pollTimeout is how long Next waits for events. The next call reads the database again, and so makes up for a missed notification.
	pollTimeout = time.Second
	// overdueAfter is how long an event waits for a troubled database before a feed returns it without a position.
	overdueAfter = 200 * time.Millisecond
)

// Feed returns each event once, in order. It is for one goroutine.
type Feed struct {
	journal   *Journal
	after     Position          // the last position that the reader has
	anchored  bool              // after has been checked against the database since the last failure
	sentEarly map[event.ID]bool // the events that were returned before they had a position
}

// Follow returns a feed of the events after a position.
func (j *Journal) Follow(ctx context.Context, after Position) *Feed {
	f := &Feed{journal: j, after: after, sentEarly: map[event.ID]bool{}}
	f.anchor(ctx) // if this fails, Next tries again
	return f
}

// Position returns the position after which another feed would continue this one, or Latest if that is unknown.
func (f *Feed) Position() Position { return f.after }

// anchor resolves Latest, and moves a position back if it is beyond the database's last. That happens when an older
// backup has been restored since the reader got the position.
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

// Next returns the next events. It returns none if there have been none for a second, or when ctx ends.
func (f *Feed) Next(ctx context.Context) []Item {
	timeout := time.After(pollTimeout)
	for {
		changed := f.journal.changed.Next()
		if items := f.poll(ctx); len(items) > 0 {
			return items
		}
		if items, hasChanged := f.awaitChange(ctx, changed, timeout); !hasChanged {
			return items
		}
	}
}

// awaitChange waits until the database may have new events. It returns earlier if events in the backlog become overdue,
// and then returns those. It also returns at the timeout and when ctx ends.
func (f *Feed) awaitChange(ctx context.Context, changed <-chan struct{}, timeout <-chan time.Time) (overdue []Item, hasChanged bool) {
	ticker := time.NewTicker(overdueAfter / 2)
	defer ticker.Stop()
	for {
		select {
		case <-changed:
			return nil, true
		case <-ticker.C:
			if items := f.unstored(); len(items) > 0 {
				return items, false
			}
		case <-timeout:
			return nil, false
		case <-ctx.Done():
			return nil, false
		}
	}
}

func (f *Feed) poll(ctx context.Context) (items []Item) {
	j := f.journal
	if !j.db.Health.Up() { // an operator must see a call even while the database is down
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
			item.JSON = "" // the reader gets only the position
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
	j := f.journal
	after := f.after // a copy, as the query may outlast this call
	if after == Latest {
		return nil, database.ErrUnavailable
	}
	return database.Read(ctx, j.db, database.BriefTimeout, func(ctx context.Context) ([]StoredEvent, error) {
		return SelectEvents(ctx, j.db.Reader, `position > $1 ORDER BY position LIMIT $2`, after, feedBatch)
	})
}

// unstored returns the events of the backlog that the feed has not returned yet, if the database is down or late.
func (f *Feed) unstored() (items []Item) {
	waiting, _ := f.journal.backlog.waiting()
	isOverdue := len(waiting) > 0 && time.Since(waiting[0].Time) >= overdueAfter
	health := &f.journal.db.Health
	isLate := !health.Up() || isOverdue && health.Troubled()
	if !isLate {
		return nil
	}
	for _, e := range waiting {
		if e.audit == nil && !f.sentEarly[e.ID] {
			f.sentEarly[e.ID] = true
			items = append(items, Item{ID: e.ID, JSON: string(e.body)})
		}
	}
	return items
}
