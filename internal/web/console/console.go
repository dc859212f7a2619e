package console

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/request"
	"example.com/psap-sip/internal/web/response"
)

// consolePage is the whole console. Its script fetches it again on each event, and swaps in what changed.
type consolePage struct {
	Who           access.Principal
	Root          string // the relative path to the console's root
	Search        url.Values
	Waiting       []calls.Call // in the queue's order
	Offered       []calls.Call // the calls that this person may answer, in the queue's order
	Live, Flagged []calls.Call
	History       calls.Page
	KeepHistory   bool // the browser keeps its search result, so that a refresh does not search again
	SpoolDown     bool
	StoreDown     bool
	Selected      event.CallID
	Call          *callView
	Overview      *overview
	Targets       []string // the targets to which a call can be passed
	Rings         bool     // the console is a target
	Problem       string
	Zone          string
	Now           time.Time

	labels targetLabels
}

// Label returns the words for a target.
func (p consolePage) Label(target string) string { return p.labels.of(target) }

// Link returns a path with the page's search, and with a cursor if there is one.
func (p consolePage) Link(path string, cursor ...database.Cursor) string {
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

// HasOlder reports whether the history has another page.
func (p consolePage) HasOlder() bool { return p.History.Next != database.Cursor{} }

// Row returns what the list shows of a call.
func (p consolePage) Row(section string, c calls.Call) *rowView {
	link := url.URL{Path: "calls/" + string(c.ID), RawQuery: p.Search.Encode()}
	return &rowView{c, section, p.Root + link.String(), c.ID == p.Selected}
}

type rowView struct {
	calls.Call
	Section, Link string
	Selected      bool
}

// isRefresh reports whether the page's script made the request to refresh the page, and not a person.
func isRefresh(r *http.Request) bool { return r.Header.Get("X-Refresh") != "" }

// inQueueOrder returns the calls for which belongs is true, sorted by their rank in the queue.
func inQueueOrder(live []calls.Call, belongs func(*calls.Call) bool) []calls.Call {
	chosen := slices.DeleteFunc(slices.Clone(live), func(c calls.Call) bool { return !belongs(&c) })
	slices.SortStableFunc(chosen, func(a, b calls.Call) int { return cmp.Compare(a.QueueRank, b.QueueRank) })
	return chosen
}

func (p *Pages) console(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	ctx := r.Context()
	page := consolePage{
		Who:      who,
		Root:     access.RootOf(r),
		Search:   r.URL.Query(),
		Selected: request.CallID(r),
		Zone:     time.Now().Format("MST"),
		labels:   targetLabels{p.Settings()},
	}
	page.KeepHistory = page.Searching() && isRefresh(r)
	page.Rings = config.HasConsole(p.Settings().AllTargets())
	page.Targets = p.Settings().TargetNames()
	q, err := request.Query(r)
	var live, flagged calls.Page
	var reads sync.WaitGroup // concurrent, because each read may have to wait for the database
	reads.Go(func() { live = p.Calls.List(ctx, calls.Query{Live: true, Limit: request.MaxLimit}) })
	reads.Go(func() { flagged = p.Calls.List(ctx, calls.Query{Flagged: true, Limit: request.MaxLimit}) })
	if err == nil && !page.KeepHistory {
		searching := page.Searching()
		reads.Go(func() { page.History = p.history(r, who, q, searching) })
	}
	if err == nil && page.Selected != "" {
		page.Call, err = p.viewCall(r, who)
	}
	if page.Call == nil {
		page.Overview = p.newOverview(ctx, languageOf(r), period{q.From, q.To}, err == nil && !page.KeepHistory)
	}
	reads.Wait()
	page.Now = time.Now()
	page.Live = live.Calls
	page.Flagged = flagged.Calls
	page.Waiting = inQueueOrder(live.Calls, (*calls.Call).Waiting)
	if who.CanAct() {
		page.Offered = inQueueOrder(live.Calls, func(c *calls.Call) bool { return c.IsOfferedTo(who.Name) })
	}
	stats := p.Journal.Health()
	page.StoreDown = !stats.DatabaseUp || stats.DatabaseSlow || live.Partial || page.History.Partial
	page.SpoolDown = stats.SpoolFailing
	if err != nil {
		page.Problem = err.Error()
		if errors.Is(err, calls.ErrNotFound) {
			page.Problem = languageOf(r).translate("call.not_found")
		}
		return render(w, r, response.StatusOf(err), "console.html", page)
	}
	return render(w, r, http.StatusOK, "console.html", page)
}

func (p *Pages) history(r *http.Request, who access.Principal, q calls.Query, searching bool) calls.Page {
	page := p.Calls.List(r.Context(), q)
	if searching {
		p.Auditor.RecordOnce(r, who, audit.Searched, "")
		return page
	}
	p.Auditor.RecordOnce(r, who, audit.Listed, "")
	page.Calls = slices.DeleteFunc(page.Calls, func(c calls.Call) bool { return c.Live() || c.NeedsCallBack }) // they have lists of their own
	return page
}

func (p *Pages) viewCall(r *http.Request, who access.Principal) (*callView, error) {
	const timeout = 800 * time.Millisecond // the list of live calls waits for this page
	ctx, cancel := context.WithTimeout(r.Context(), timeout)
	defer cancel()
	if !isRefresh(r) && !p.Calls.HasInMemory(request.CallID(r)) { // only the database can show it
		ctx = r.Context()
	}
	d, err := p.Calls.Get(ctx, request.CallID(r))
	if err != nil {
		return nil, err
	}
	p.Auditor.RecordOnce(r, who, audit.Viewed, d.ID)
	d = targetLabels{p.Settings()}.inEvents(d)
	background := mapOptions{Map: p.Settings().Map, atlas: p.Atlas(), moved: r.Header.Get("X-Map")}
	if background.atlas != nil && d.MSD != nil && d.Place == nil { // the map was too slow during the call, or was added later
		brief, cancel := context.WithTimeout(ctx, timeout/8)
		defer cancel()
		d.Place, _ = background.atlas.Place(brief, d.MSD.Position) // on an error, the page shows no place
	}
	var view *callView
	if earlier := p.earlierMSD(ctx, d); earlier != nil {
		p.Auditor.RecordOnce(r, who, audit.Viewed, earlier.ID)
		view = languageOf(r).newCallBackView(d, earlier, background, time.Now())
	} else {
		view = languageOf(r).newCallView(d, background, time.Now())
	}
	view.Recording = p.Recordings.Has(d.ID)
	view.Related = p.Calls.List(ctx, calls.Query{Incident: d.Incident, Limit: request.DefaultLimit}).Calls
	return view, nil
}

// earlierMSD follows a call-back without an MSD to the calls before it, and returns
// the latest of them that has an MSD, or nil.
func (p *Pages) earlierMSD(ctx context.Context, d *calls.Detail) *calls.Detail {
	for d.MSD == nil && d.CallBackOf != "" {
		earlier, err := p.Calls.Get(ctx, d.CallBackOf)
		if err != nil || earlier.MSD != nil {
			return earlier // nil if it has been erased
		}
		d = earlier
	}
	return nil
}
