package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
)

// Query selects calls. Its zero fields select all.
type Query struct {
	// Text is a number, a VIN or a call's id, or else a part of a number or a VIN.
	Text, Number, VIN string
	From, To          time.Time // of the start; To is not included
	Live, Flagged     bool
	Incident          event.CallID
	Ref               string
	After             Cursor
	Limit             int
}

// Cursor is a place in the list. The zero value is its start.
type Cursor struct {
	started int64
	id      event.CallID
}

func cursorOf(c *Call) Cursor { return Cursor{c.Started.UnixMilli(), c.ID} }

func (c Cursor) compare(other Cursor) int {
	return cmp.Or(cmp.Compare(other.started, c.started), cmp.Compare(other.id, c.id))
}

func (c Cursor) String() string { return fmt.Sprint(c.started, "-", c.id) }

// MarshalText implements encoding.TextMarshaler.
func (c Cursor) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText implements encoding.TextUnmarshaler.
func (c *Cursor) UnmarshalText(text []byte) (err error) {
	started, id, _ := strings.Cut(string(text), "-")
	if c.started, err = strconv.ParseInt(started, 10, 64); err != nil || id == "" {
		return errors.New("is not the next of an earlier page")
	}
	c.id = event.CallID(id)
	return nil
}

// Page is a part of the list, newest first.
type Page struct {
	Calls []Call `json:"calls"`
	Next  Cursor `json:"next,omitzero"`
	// Partial says that the database could not be read, so these are only the calls in this node's memory.
	Partial bool `json:"partial,omitempty"`
}

// Errors of Call.
var (
	ErrNotFound    = errors.New("there is no such call")
	ErrUnavailable = errors.New("the database cannot be read")
)

// read runs f against the database, with little patience while that is in trouble.
func (s *Store) read(ctx context.Context, patience time.Duration, f func(context.Context) error) error {
	if !s.db.migrated.Load() {
		return ErrUnavailable
	}
	if !s.up.Load() {
		patience = min(patience, time.Second)
	}
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	if err := f(ctx); err != nil {
		s.Log.Debug("cannot read the database", "error", err)
		return ErrUnavailable
	}
	return nil
}

// Calls returns a page of the list.
func (s *Store) Calls(ctx context.Context, q Query) Page {
	patience := 20 * time.Second    // a search for a fragment reads every call
	recent := s.backlog.histories() // first, or a call could slip from memory to the database between the two
	labelled := s.backlog.withRef(q.Ref)
	if len(labelled) > 0 {
		patience = 250 * time.Millisecond // a PBX is waiting, with its caller
	}
	var stored []Call
	var f filter
	err := s.read(ctx, patience, func(ctx context.Context) (err error) {
		if f, err = q.filter(func(column, value string) (bool, error) {
			found, err := collect(ctx, s.db.reader, plain[int], `SELECT 1 FROM calls WHERE `+column+` = $1 LIMIT 1`, value)
			return len(found) > 0, err
		}); err == nil {
			stored, err = collect(ctx, s.db.reader, decoded[Call],
				fmt.Sprintf(`SELECT summary FROM calls WHERE %s ORDER BY started DESC, id DESC LIMIT %d`, strings.Join(f.conditions, " AND "), q.Limit+1), f.args...)
		}
		return err
	})
	if err != nil {
		f, _ = q.filter(func(string, string) (bool, error) { return false, nil })
	}
	if err != nil && len(labelled) > 0 {
		recent = labelled
	}
	page := Page{Calls: append([]Call{}, stored...), Partial: err != nil}
	for _, events := range recent {
		c := newDetail(events).Call
		switch i := slices.IndexFunc(stored, func(other Call) bool { return other.ID == c.ID }); {
		case i < 0 && f.matches(&c):
			page.Calls = append(page.Calls, c)
		case i >= 0 && stored[i].Live():
			c.Incident = stored[i].Incident
			page.Calls[i] = c
		}
	}
	slices.SortFunc(page.Calls, func(a, b Call) int { return cursorOf(&a).compare(cursorOf(&b)) })
	return page.First(q.Limit)
}

// First returns a page that ends after its first n calls.
func (p Page) First(n int) Page {
	if len(p.Calls) > n {
		p.Calls = p.Calls[:n]
		p.Next = cursorOf(&p.Calls[n-1])
	}
	return p
}

// Call returns all that is known of a call.
func (s *Store) Call(ctx context.Context, id event.CallID) (*Detail, error) {
	recent := s.backlog.history(id)
	var events []event.Event
	var incident []event.CallID
	err := s.read(ctx, 2*time.Second, func(ctx context.Context) (err error) {
		if events, err = collect(ctx, s.db.reader, decoded[event.Event], `SELECT body FROM events WHERE call_id = $1 ORDER BY position`, id); err == nil {
			incident, err = collect(ctx, s.db.reader, plain[event.CallID], `SELECT incident FROM calls WHERE id = $1`, id)
		}
		return err
	})
	stored := map[event.ID]bool{}
	for _, e := range events {
		stored[e.ID] = true
	}
	for _, e := range recent {
		if !stored[e.ID] {
			events = append(events, e)
		}
	}
	if len(events) == 0 {
		return nil, cmp.Or(err, ErrNotFound)
	}
	d := newDetail(events)
	d.Incident = append(incident, id)[0]
	return d, nil
}

// filter is a query's conditions twice: for the database, and for the calls in memory.
type filter struct {
	conditions []string
	args       []any
	tests      []func(*Call) bool
}

func (f *filter) bind(value any) string {
	f.args = append(f.args, value)
	return fmt.Sprint("$", len(f.args))
}

func (f *filter) add(condition string, test func(*Call) bool) {
	f.conditions, f.tests = append(f.conditions, condition), append(f.tests, test)
}

func (f *filter) matches(c *Call) bool {
	return !slices.ContainsFunc(f.tests, func(test func(*Call) bool) bool { return !test(c) })
}

func (c *Call) column(name string) string {
	return map[string]string{"id": string(c.ID), "caller": c.Caller, "vin": c.vin()}[name]
}

// exists reports whether any call has exactly a value.
type exists func(column, value string) (bool, error)

func (q *Query) filter(whole exists) (f filter, err error) {
	f.add("TRUE", func(*Call) bool { return true })
	if q.Live {
		f.add("live", (*Call).Live)
	}
	if q.Flagged {
		f.add("flagged", func(c *Call) bool { return c.NeedsCallBack })
	}
	if q.Incident != "" {
		f.add("incident = "+f.bind(q.Incident), func(c *Call) bool { return c.Incident == q.Incident })
	}
	if q.Ref != "" {
		f.add("ref <> '' AND ref = "+f.bind(q.Ref), func(c *Call) bool { return c.Ref == q.Ref })
	}
	if !q.From.IsZero() {
		f.add("started >= "+f.bind(q.From.UnixMilli()), func(c *Call) bool { return !c.Started.Before(q.From) })
	}
	if !q.To.IsZero() {
		f.add("started < "+f.bind(q.To.UnixMilli()), func(c *Call) bool { return c.Started.Before(q.To) })
	}
	if q.After.id != "" {
		f.add("(started, id) < ("+f.bind(q.After.started)+", "+f.bind(q.After.id)+")", func(c *Call) bool { return q.After.compare(cursorOf(c)) < 0 })
	}
	return f, errors.Join(f.search(whole, q.Text, "caller", "vin", "id"), f.search(whole, q.Number, "caller"), f.search(whole, q.VIN, "vin"))
}

// search looks for a whole value, which an index finds, and only failing that for a fragment.
func (f *filter) search(whole exists, text string, columns ...string) error {
	if text = strings.TrimSpace(text); text == "" {
		return nil
	}
	compact := strings.NewReplacer(" ", "", "-", "", "/", "", "(", "", ")", "").Replace(text)
	for _, column := range columns {
		for _, value := range slices.Compact([]string{text, compact, strings.ToUpper(compact), "+" + compact}) {
			if found, err := whole(column, value); err != nil || found {
				f.add(column+" = "+f.bind(value), func(c *Call) bool { return c.column(column) == value })
				return err
			}
		}
	}
	var alternatives []string
	fragments := map[string]string{}
	for _, column := range slices.DeleteFunc(columns, func(column string) bool { return column == "id" }) {
		fragment := compact
		if column == "caller" && strings.Trim(compact, "+0123456789") == "" && len(strings.TrimLeft(compact, "+0")) > 4 {
			fragment = strings.TrimLeft(compact, "+0") // 0170… is +49170…
		}
		fragments[column] = strings.ToUpper(cmp.Or(fragment, text))
		pattern := "%" + strings.NewReplacer("!", "!!", "%", "!%", "_", "!_").Replace(fragments[column]) + "%"
		alternatives = append(alternatives, "upper("+column+") LIKE "+f.bind(pattern)+" ESCAPE '!'")
	}
	f.add("("+strings.Join(alternatives, " OR ")+")", func(c *Call) bool {
		for column, fragment := range fragments {
			if strings.Contains(strings.ToUpper(c.column(column)), fragment) {
				return true
			}
		}
		return false
	})
	return nil
}
