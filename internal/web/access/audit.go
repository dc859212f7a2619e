package access

import (
	"errors"
	"net/http"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/web/request"
)

// repeatWindow is for how long a page that refreshes itself, or a list that is polled, counts as one look.
const repeatWindow = 10 * time.Minute

// Auditor writes the audit trail of requests.
type Auditor struct {
	trail  *audit.Trail
	recent *lru.Cache[repeatKey, time.Time]
}

// NewAuditor returns one that writes to a trail.
func NewAuditor(trail *audit.Trail) *Auditor {
	recent, _ := lru.New[repeatKey, time.Time](10_000) // fails only for a size of 0
	return &Auditor{trail: trail, recent: recent}
}

// repeatKey is the same for requests that repeat one another.
type repeatKey struct {
	entry audit.Entry
	query string
}

// AuditEntry returns the audit entry for something that somebody does.
func (p Principal) AuditEntry(action audit.Action, call event.CallID) audit.Entry {
	return audit.Entry{Name: p.Name, From: p.From.String(), Action: action, Call: call}
}

// Record records a request. Of its parameters only the names are kept: their values would outlive an erasure.
func (a *Auditor) Record(r *http.Request, who Principal, action audit.Action, call event.CallID) {
	entry := who.AuditEntry(action, call)
	entry.Detail = strings.Join(request.Criteria(r.URL.Query()), ", ")
	a.trail.Add(entry)
}

// RecordOnce is audit for a request that comes again and again.
func (a *Auditor) RecordOnce(r *http.Request, who Principal, action audit.Action, call event.CallID) {
	key := repeatKey{entry: who.AuditEntry(action, call)}
	if action == audit.Searched {
		key.query = r.URL.RawQuery
	}
	if last, ok := a.recent.Get(key); !ok || time.Since(last) > repeatWindow {
		a.recent.Add(key, time.Now())
		a.Record(r, who, action, call)
	}
}

// Read returns the page of the trail that a request asks for, and records that too.
func (a *Auditor) Read(r *http.Request, who Principal) (audit.Query, audit.Page, error) {
	q, err := request.AuditQuery(r)
	if err != nil {
		return q, audit.Page{}, err
	}
	page := a.trail.List(r.Context(), q)
	a.RecordOnce(r, who, audit.ReadTrail, "")
	return q, page, nil
}

// RecordAction records an action unless it is known not to have happened.
func (a *Auditor) RecordAction(entry audit.Entry, err error) {
	if errors.Is(err, cluster.ErrNoReply) {
		entry.Detail = err.Error()
	} else if err != nil {
		return
	}
	a.trail.Add(entry)
}
