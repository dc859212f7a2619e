package web

import (
	"bytes"
	"html/template"
	"net/http"
	"net/url"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/store"
)

var templates = template.Must(template.New("").Funcs(template.FuncMap{
	"kind": kindLabel, "state": stateLabel, "stateClass": stateClass, "describe": describe,
	"iso":   func(t time.Time) string { return t.UTC().Format(time.RFC3339) },
	"clock": func(t time.Time) string { return t.Local().Format(time.TimeOnly) },
	"when": func(t time.Time) string {
		if t = t.Local(); t.Format(time.DateOnly) == time.Now().Format(time.DateOnly) {
			return t.Format(time.TimeOnly)
		}
		return t.Format("2006-01-02 15:04")
	},
}).ParseFS(files, "templates/*.html"))

func render[T any](w http.ResponseWriter, status int, name string, page T) error {
	var b bytes.Buffer
	if err := templates.ExecuteTemplate(&b, name, page); err != nil {
		return err
	}
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.WriteHeader(status)
	_, _ = b.WriteTo(w)
	return nil
}

// consolePage is the whole console. Its script fetches it again on each event, and swaps in what changed.
type consolePage struct {
	Who           principal
	Search        url.Values
	Waiting       []store.Call // in the queue's order
	Live, Flagged []store.Call
	History       store.Page
	StoreDown     bool
	Selected      event.CallID
	Call          *callView
	Problem       string
	Zone          string
}

// Link returns a path with the page's search, and with a cursor if there is one.
func (p consolePage) Link(path string, cursor ...store.Cursor) string {
	values := url.Values{}
	for _, key := range []string{"q", "from", "to"} {
		if value := p.Search.Get(key); value != "" {
			values.Set(key, value)
		}
	}
	for _, c := range cursor {
		values.Set("cursor", c.String())
	}
	return (&url.URL{Path: path, RawQuery: values.Encode()}).String()
}

// Searching reports whether the history is a search's result.
func (p consolePage) Searching() bool { return p.Link("") != "" }

// HasOlder reports whether the history goes on.
func (p consolePage) HasOlder() bool { return p.History.Next != store.Cursor{} }

// Row returns what the list shows of a call.
func (p consolePage) Row(section string, c store.Call) rowView {
	link := url.URL{Path: "/calls/" + string(c.ID), RawQuery: p.Search.Encode()}
	return rowView{c, section, link.String(), c.ID == p.Selected}
}

type rowView struct {
	store.Call
	Section, Link string
	Selected      bool
}

// queue returns the calls that wait for a person, in the order in which a busy target is offered to them.
func queue(newestFirst []store.Call) []store.Call {
	var emergencies, tests []store.Call
	for _, c := range slices.Backward(newestFirst) {
		switch {
		case !c.Waiting():
		case c.Kind == event.Test:
			tests = append(tests, c)
		default:
			emergencies = append(emergencies, c)
		}
	}
	return append(emergencies, tests...)
}

func (s *site) console(w http.ResponseWriter, r *http.Request, who principal) error {
	ctx, status := r.Context(), http.StatusOK
	page := consolePage{Who: who, Search: r.URL.Query(), Selected: callID(r), StoreDown: !s.Store.Stats().Up, Zone: time.Now().Format("MST")}
	page.Live = s.Store.Calls(ctx, store.Query{Live: true, Limit: maxLimit}).Calls
	page.Waiting = queue(page.Live)
	page.Flagged = s.Store.Calls(ctx, store.Query{Flagged: true, Limit: maxLimit}).Calls
	q, err := parseQuery(page.Search)
	if err == nil {
		if page.History = s.Store.Calls(ctx, q); !page.Searching() { // or each would be listed twice
			page.History.Calls = slices.DeleteFunc(page.History.Calls, func(c store.Call) bool { return c.Live() || c.NeedsCallBack })
		}
	}
	if err == nil && page.Selected != "" {
		var d *store.Detail
		if d, err = s.Store.Call(ctx, page.Selected); err == nil {
			page.Call = newCallView(d, s.Settings().Map, time.Now())
			page.Call.Recording = s.Recordings.Has(d.ID)
			page.Call.Related = s.Store.Calls(ctx, store.Query{Incident: d.Incident, Limit: defaultLimit}).Calls
		}
	}
	if err != nil {
		page.Problem, status = err.Error(), statusOf(err)
	}
	return render(w, status, "console.html", page)
}
