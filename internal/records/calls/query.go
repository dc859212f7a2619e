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

// How long a reader waits for the database.
const (
	// searchTimeout is for a query that may read every call, such as a search for a part of a number.
	searchTimeout = 20 * time.Second
	// detailTimeout is for a call that only the database has.
	detailTimeout = 2 * time.Second
	// refTimeout is for a look-up by ref that memory can answer. A PBX is waiting for the result, and so is its caller.
	refTimeout = database.TroubledTimeout + 50*time.Millisecond
)

// ErrNotFound means that neither the database nor this node's memory has a call.
var ErrNotFound = errors.New("there is no such call")

// Query selects calls. A field that has its zero value does not narrow the selection. Limit is required.
type Query struct {
	// Text is a number, a VIN or a call's ID, or else a substring of a number or a VIN.
	// Number searches only the caller's number in the same way, and VIN only the VIN.
	Text, Number, VIN string
	From, To          time.Time // of the call's start; To is not included
	Live, Flagged     bool
	Incident          event.CallID
	Ref               string
	Trunk             string // only for use with Ref, because the calls that an earlier release stored have no trunk
	After             database.Cursor
	Limit             int
}

func (q *Query) isSearch() bool { return q.Text != "" || q.Number != "" || q.VIN != "" }

func cursorOf(c *Call) database.Cursor {
	return database.Cursor{Time: c.Started.UnixMilli(), ID: string(c.ID)}
}

// Page is a part of the list, newest first.
type Page struct {
	Calls []Call          `json:"calls"`
	Next  database.Cursor `json:"next,omitzero"`
	// Partial is true if the database could not be read, so these are only the calls in this node's memory.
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

// storedPage is the database's part of a page, and the filter that selected it.
type storedPage struct {
	filter database.Filter[Call]
	calls  []Call
}

// newestRows returns the rows of the newest calls that match a filter.
func (s *Store) newestRows(ctx context.Context, f *database.Filter[Call], limit int) ([]storedCall, error) {
	query := fmt.Sprintf(`SELECT %s FROM calls WHERE %s ORDER BY started DESC, id DESC LIMIT %d`, callColumns, f.Where(), limit)
	return database.Collect(ctx, s.db.Reader, (*storedCall).fields, query, f.Args...)
}

func (s *Store) find(ctx context.Context, q Query) (f storedPage, err error) {
	f.filter, err = q.filter(func(column, value string) (bool, error) {
		rows, err := database.Collect(ctx, s.db.Reader, database.OneColumn[int], `SELECT 1 FROM calls WHERE `+column+` = $1 LIMIT 1`, value)
		return len(rows) > 0, err
	})
	if err != nil {
		return f, err
	}
	rows, err := s.newestRows(ctx, &f.filter, q.Limit+1) // one more shows whether there is a next page
	for i := range rows {
		c, rebuildErr := s.rebuildSummary(ctx, s.db.Reader, &rows[i])
		f.calls = append(f.calls, c)
		err = cmp.Or(err, rebuildErr)
	}
	return f, cmp.Or(err, s.completeReached(ctx, f.calls))
}

// ListStored returns a page of the calls in the database. Unlike List, it never returns a partial page, and waits up to
// searchTimeout even for a database that is in trouble. It is for exports.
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

// List returns a page of calls, from the database and from this node's memory.
// If the database cannot be read in time, the page is partial.
func (s *Store) List(ctx context.Context, q Query) Page {
	// Memory is read first. Otherwise a call could move from memory to the database between the two reads, and be missed.
	inMemory := s.memory.summaries()
	withRef := s.memory.byRef(q.Ref)
	timeout := database.OperationTimeout
	switch {
	case len(withRef) > 0:
		timeout = refTimeout
	case q.isSearch() && !q.Live:
		timeout = searchTimeout
	case len(inMemory) > 0:
		timeout = database.BriefTimeout
	}
	stored, err := database.Read(ctx, s.db, timeout, func(ctx context.Context) (storedPage, error) { return s.find(ctx, q) })
	if err != nil {
		stored.filter, _ = q.filter(noneExists) // fails only if noneExists does
		inMemory = s.memory.summaries()         // a call may have begun during the wait
		if len(withRef) > 0 {
			inMemory = withRef
		}
	}
	return Page{Calls: stored.mergedWith(inMemory), Partial: err != nil}.First(q.Limit)
}

// mergedWith returns the stored calls and the calls in memory that match the filter, newest first.
// For a call that the database has as live, memory has the newer summary.
func (p *storedPage) mergedWith(inMemory []Call) []Call {
	merged := append([]Call{}, p.calls...)
	for _, c := range inMemory {
		i := slices.IndexFunc(p.calls, func(stored Call) bool { return stored.ID == c.ID })
		switch {
		case i < 0 && p.filter.Matches(&c):
			merged = append(merged, c)
		case i >= 0 && p.calls[i].Live():
			c.Incident = p.calls[i].Incident
			c.LegalHold = p.calls[i].LegalHold
			c.Review = p.calls[i].Review // other nodes may have added to it
			merged[i] = c
		}
	}
	slices.SortFunc(merged, func(a, b Call) int { return cursorOf(&a).Compare(cursorOf(&b)) })
	return merged
}

// Get returns all that the database and this node's memory have of a call. If it finds
// nothing, it returns ErrNotFound, or database.ErrUnavailable if the database could not be read.
func (s *Store) Get(ctx context.Context, id event.CallID) (*Detail, error) {
	type record struct {
		call   []storedCall
		events []journal.StoredEvent
	}
	recent := s.journal.History(id)
	timeout := detailTimeout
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

// damagedDetail returns the detail of a call that has a damaged event. If the stored summary is intact, it is used,
// because it still includes that event.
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
