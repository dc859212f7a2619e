package calls

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// searchTimeout is how long a reader waits for a search for a fragment, which reads every call.
const searchTimeout = 20 * time.Second

// ErrNotFound means that neither the database nor this node's memory has a call.
var ErrNotFound = errors.New("there is no such call")

// Query selects calls. Its zero fields select all.
type Query struct {
	// Text is a number, a VIN or a call's id, or else a part of a number or a VIN.
	Text, Number, VIN string
	From, To          time.Time // of the start; To is not included
	Live, Flagged     bool
	Incident          event.CallID
	Ref               string
	Trunk             string // only narrows a Ref: calls that an earlier version stored are on no trunk
	After             database.Cursor
	Limit             int
}

func cursorOf(c *Call) database.Cursor {
	return database.Cursor{Time: c.Started.UnixMilli(), ID: string(c.ID)}
}

// Page is a part of the list, newest first.
type Page struct {
	Calls []Call          `json:"calls"`
	Next  database.Cursor `json:"next,omitzero"`
	// Partial says that the database could not be read, so these are only the calls in this node's memory.
	Partial bool `json:"partial,omitempty"`
}

// First returns a page that ends after its first n calls.
func (p Page) First(n int) Page {
	if len(p.Calls) > n {
		p.Calls = p.Calls[:n]
		p.Next = cursorOf(&p.Calls[n-1])
	}
	return p
}

// storedPage is the database's part of a page.
type storedPage struct {
	filter database.Filter[Call]
	calls  []Call
}

func (s *Store) find(ctx context.Context, q Query) (f storedPage, err error) {
	f.filter, err = q.filter(func(column, value string) (bool, error) {
		rows, err := database.Collect(ctx, s.db.Reader, database.OneColumn[int], `SELECT 1 FROM calls WHERE `+column+` = $1 LIMIT 1`, value)
		return len(rows) > 0, err
	})
	if err != nil {
		return f, err
	}
	rows, err := database.Collect(ctx, s.db.Reader, (*storedCall).fields,
		fmt.Sprintf(`SELECT %s FROM calls WHERE %s ORDER BY started DESC, id DESC LIMIT %d`, callColumns, f.filter.Where(), q.Limit+1), f.filter.Args...)
	for i := range rows {
		c, mendErr := s.rebuildSummary(ctx, s.db.Reader, &rows[i])
		f.calls, err = append(f.calls, c), cmp.Or(err, mendErr)
	}
	return f, cmp.Or(err, s.completeReached(ctx, f.calls))
}

// ListStored returns a page of what the database has, however long that takes within the limit of a search. It is for exports.
func (s *Store) ListStored(ctx context.Context, q Query) (Page, error) {
	s.journal.Flush(ctx, time.Second)
	if !s.db.Migrated.Load() {
		return Page{}, database.ErrUnavailable
	}
	ctx, cancel := context.WithTimeout(ctx, searchTimeout)
	defer cancel()
	f, err := s.find(ctx, q)
	if err != nil {
		s.db.Log.Debug("cannot read the database", "error", err)
		return Page{}, database.ErrUnavailable
	}
	return Page{Calls: f.calls}.First(q.Limit), nil
}

// List returns a page of the list.
func (s *Store) List(ctx context.Context, q Query) Page {
	recent := s.memory.summaries() // first, or a call could slip from memory to the database between the two
	withRef := s.memory.byRef(q.Ref)
	timeout := database.OperationTimeout
	switch {
	case len(withRef) > 0: // a PBX is waiting, with its caller
		timeout = database.TroubledTimeout + 50*time.Millisecond
	case q.Text+q.Number+q.VIN != "" && !q.Live:
		timeout = searchTimeout
	case len(recent) > 0:
		timeout = database.BriefTimeout
	}
	stored, err := database.Read(ctx, s.db, timeout, func(ctx context.Context) (storedPage, error) { return s.find(ctx, q) })
	if err != nil {
		stored.filter, _ = q.filter(func(string, string) (bool, error) { return false, nil })
		recent = s.memory.summaries() // a call may have come while we waited
		if len(withRef) > 0 {
			recent = withRef
		}
	}
	page := Page{Calls: append([]Call{}, stored.calls...), Partial: err != nil}
	for _, c := range recent {
		switch i := slices.IndexFunc(stored.calls, func(other Call) bool { return other.ID == c.ID }); {
		case i < 0 && stored.filter.Matches(&c):
			page.Calls = append(page.Calls, c)
		case i >= 0 && stored.calls[i].Live():
			c.Incident = stored.calls[i].Incident
			c.LegalHold = stored.calls[i].LegalHold
			c.Review = stored.calls[i].Review // other nodes may have added to it
			page.Calls[i] = c
		}
	}
	slices.SortFunc(page.Calls, func(a, b Call) int { return cursorOf(&a).Compare(cursorOf(&b)) })
	return page.First(q.Limit)
}

// Get returns all that is known of a call.
func (s *Store) Get(ctx context.Context, id event.CallID) (*Detail, error) {
	type record struct {
		call   []storedCall
		events []journal.StoredEvent
	}
	recent := s.journal.History(id)
	timeout := 2 * time.Second
	if len(recent) > 0 {
		timeout = database.BriefTimeout
	}
	stored, err := database.Read(ctx, s.db, timeout, func(ctx context.Context) (r record, err error) {
		r.events, err = journal.SelectEvents(ctx, s.db.Reader, `call_id = $1 ORDER BY position`, id)
		if err == nil {
			r.call, err = database.Collect(ctx, s.db.Reader, (*storedCall).fields, `SELECT `+callColumns+` FROM calls WHERE id = $1`, id)
		}
		return r, err
	})
	events, intact := journal.DecodeAll(s.db, stored.events)
	known := map[event.ID]bool{}
	for _, e := range events {
		known[e.ID] = true
	}
	for _, e := range recent {
		if !known[e.ID] {
			events = append(events, e)
		}
	}
	switch {
	case len(stored.call) == 0 && len(events) == 0:
		return nil, cmp.Or(err, ErrNotFound)
	case len(stored.call) == 0:
		return s.memory.completed(newDetail(events)), nil
	case intact:
		d := newDetail(events)
		d.Incident = stored.call[0].incident
		d.LegalHold = stored.call[0].legalHold
		return d, nil
	}
	return s.damagedDetail(&stored.call[0], events), nil
}

// damagedDetail sums up a call that has lost an event. Its summary knows better, if that is whole.
func (s *Store) damagedDetail(row *storedCall, events []event.Event) *Detail {
	summary, intact := s.summaryOf(row)
	d := summarize(row.outline(), events)
	if intact {
		d.Call = summary
	} else if !row.live {
		d.State = event.StateEnded
	}
	d.Damaged = true
	return d
}

// HasInMemory reports whether this node could show a call without the database.
func (s *Store) HasInMemory(id event.CallID) bool { return len(s.journal.History(id)) > 0 }
