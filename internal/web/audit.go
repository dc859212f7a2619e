package web

import (
	"fmt"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/store"
)

// lookLasts is for how long a page that refreshes itself, or a list that is polled, counts as one look.
const lookLasts = 10 * time.Minute

// look is the same for requests that repeat one another.
type look struct {
	entry store.AuditEntry
	query string
}

// did returns the audit entry for something that somebody does.
func (p principal) did(action store.Access, call event.CallID) store.AuditEntry {
	return store.AuditEntry{Name: p.Name, From: p.From.String(), Action: action, Call: call}
}

// audit records a request. Of its parameters only the names are kept: their values would outlive an erasure.
func (s *site) audit(r *http.Request, who principal, action store.Access, call event.CallID) {
	entry := who.did(action, call)
	entry.Detail = strings.Join(criteria(r.URL.Query()), ", ")
	s.Store.Audit(entry)
}

// auditOnce is audit for a request that comes again and again.
func (s *site) auditOnce(r *http.Request, who principal, action store.Access, call event.CallID) {
	key := look{entry: who.did(action, call)}
	if action == store.Searched {
		key.query = r.URL.RawQuery
	}
	if last, ok := s.looks.Get(key); !ok || time.Since(last) > lookLasts {
		s.looks.Add(key, time.Now())
		s.audit(r, who, action, call)
	}
}

// criteria returns the names of the parameters that select particular calls.
func criteria(values url.Values) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(values)), func(key string) bool {
		return values.Get(key) == "" || !slices.Contains([]string{"q", "number", "vin", "ref", "incident", "from", "to"}, key)
	})
}

func parseAuditQuery(r *http.Request) (q store.AuditQuery, err error) {
	q.Limit = defaultLimit
	err = eachParameter(r, func(key, value string) (err error) {
		switch key {
		case "call":
			q.Call = event.CallID(strings.TrimSpace(value))
		case "name":
			q.Name = value
		case "cursor":
			err = q.After.UnmarshalText([]byte(value))
		case "limit":
			q.Limit, err = parseLimit(value)
		default:
			err = badRequest("is given for an unknown parameter; the known ones are call, name, limit and cursor")
		}
		return err
	})
	return q, err
}

func (s *site) readAudit(r *http.Request, who principal) (store.AuditQuery, store.AuditPage, error) {
	q, err := parseAuditQuery(r)
	if err != nil {
		return q, store.AuditPage{}, err
	}
	page := s.Store.AuditTrail(r.Context(), q)
	s.auditOnce(r, who, store.ReadAudit, "")
	return q, page, nil
}

func (s *site) auditTrail(w http.ResponseWriter, r *http.Request, who principal) error {
	_, page, err := s.readAudit(r, who)
	if err != nil {
		return err
	}
	return reply(w, http.StatusOK, page)
}

// auditView is the console's page of the trail.
type auditView struct {
	store.AuditPage
	Query         store.AuditQuery
	Root, Problem string
}

// Older returns the link to the next page, or "".
func (v auditView) Older() string {
	if v.Next == (store.Cursor{}) {
		return ""
	}
	return "?" + url.Values{"call": {string(v.Query.Call)}, "name": {v.Query.Name}, "cursor": {v.Next.String()}, "limit": {fmt.Sprint(v.Query.Limit)}}.Encode()
}

func (s *site) auditPage(w http.ResponseWriter, r *http.Request, who principal) error {
	q, page, err := s.readAudit(r, who)
	view := auditView{AuditPage: page, Query: q, Root: rootOf(r)}
	if err != nil {
		view.Problem = err.Error()
		return render(w, statusOf(err), "audit.html", view)
	}
	return render(w, http.StatusOK, "audit.html", view)
}
