package console

import (
	"context"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/store"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/request"
	"example.com/psap-sip/internal/web/response"
)

// consolePage is the whole console. Its script fetches it again on each event, and swaps in what changed.
type consolePage struct {
	Who           access.Principal
	Root          string // the way to the console's root
	Search        url.Values
	Waiting       []store.Call // in the queue's order
	Live, Flagged []store.Call
	History       store.Page
	KeepHistory   bool // as the browser has it: a refresh does not search again
	SpoolDown     bool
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
	return p.Root + (&url.URL{Path: path, RawQuery: values.Encode()}).String()
}

// Searching reports whether the history is a search's result.
func (p consolePage) Searching() bool { return p.Link("") != p.Root }

// HasOlder reports whether the history goes on.
func (p consolePage) HasOlder() bool { return p.History.Next != store.Cursor{} }

// Row returns what the list shows of a call.
func (p consolePage) Row(section string, c store.Call) rowView {
	link := url.URL{Path: "calls/" + string(c.ID), RawQuery: p.Search.Encode()}
	return rowView{c, section, p.Root + link.String(), c.ID == p.Selected}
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

func (s *Pages) console(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	ctx := r.Context()
	page := consolePage{
		Who:      who,
		Root:     access.RootOf(r),
		Search:   r.URL.Query(),
		Selected: request.CallID(r),
		Zone:     time.Now().Format("MST"),
	}
	page.KeepHistory = page.Searching() && r.Header.Get("X-Refresh") != ""
	q, err := request.Query(r)
	var live, flagged store.Page
	var reads sync.WaitGroup // together, as each may have to wait for the database
	reads.Go(func() { live = s.Store.Calls(ctx, store.Query{Live: true, Limit: request.MaxLimit}) })
	reads.Go(func() { flagged = s.Store.Calls(ctx, store.Query{Flagged: true, Limit: request.MaxLimit}) })
	if err == nil && !page.KeepHistory {
		searching := page.Searching()
		reads.Go(func() { page.History = s.history(r, who, q, searching) })
	}
	if err == nil && page.Selected != "" {
		page.Call, err = s.viewCall(r, who)
	}
	reads.Wait()
	page.Live, page.Waiting, page.Flagged = live.Calls, queue(live.Calls), flagged.Calls
	stats := s.Store.Stats()
	page.StoreDown = !stats.Up || stats.Slow || live.Partial || page.History.Partial
	page.SpoolDown = stats.SpoolFailing
	if err != nil {
		page.Problem = err.Error()
		return render(w, response.StatusOf(err), "console.html", page)
	}
	return render(w, http.StatusOK, "console.html", page)
}

func (s *Pages) history(r *http.Request, who access.Principal, q store.Query, searching bool) store.Page {
	page := s.Store.Calls(r.Context(), q)
	if searching {
		s.Auditor.RecordOnce(r, who, store.Searched, "")
		return page
	}
	s.Auditor.RecordOnce(r, who, store.Listed, "")
	page.Calls = slices.DeleteFunc(page.Calls, func(c store.Call) bool { return c.Live() || c.NeedsCallBack }) // they are listed above
	return page
}

func (s *Pages) viewCall(r *http.Request, who access.Principal) (*callView, error) {
	const patience = 800 * time.Millisecond // the list of live calls waits for this page
	ctx, cancel := context.WithTimeout(r.Context(), patience)
	defer cancel()
	if r.Header.Get("X-Refresh") == "" && !s.Store.HasInMemory(request.CallID(r)) { // only the database can show it
		ctx = r.Context()
	}
	d, err := s.Store.Call(ctx, request.CallID(r))
	if err != nil {
		return nil, err
	}
	s.Auditor.RecordOnce(r, who, store.Viewed, d.ID)
	view := newCallView(d, s.Settings().Map, time.Now())
	view.Recording = s.Recordings.Has(d.ID)
	view.Related = s.Store.Calls(ctx, store.Query{Incident: d.Incident, Limit: request.DefaultLimit}).Calls
	return view, nil
}
