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

// repeatWindow is how long repeats of a request count as one audit entry.
// Pages refresh themselves, and programs poll lists.
const repeatWindow = 10 * time.Minute

// Auditor writes the audit trail of requests.
type Auditor struct {
	trail  *audit.Trail
	recent *lru.Cache[repeatKey, time.Time]
}

// NewAuditor returns an Auditor that writes to the given trail.
func NewAuditor(trail *audit.Trail) *Auditor {
	recent, _ := lru.New[repeatKey, time.Time](10_000) // fails only for a size of 0
	return &Auditor{trail: trail, recent: recent}
}

// repeatKey is the same for requests that repeat one another.
type repeatKey struct {
	entry audit.Entry
	query string
}

// AuditEntry returns the entry that records an action of p.
func (p Principal) AuditEntry(action audit.Action, call event.CallID) audit.Entry {
	return audit.Entry{Name: p.Name, From: p.From.String(), Action: action, Call: call}
}

// Record records a request.
// It keeps only the names of the search parameters, because their values would remain after a call is erased.
func (a *Auditor) Record(r *http.Request, who Principal, action audit.Action, call event.CallID) {
	entry := who.AuditEntry(action, call)
	entry.Detail = strings.Join(request.Criteria(r.URL.Query()), ", ")
	a.trail.Add(entry)
}

// RecordOnce is like Record, but ignores repeats of a request within repeatWindow.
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

// Read returns the page of the audit trail that a request asks for. It also records that the trail was read.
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

// maxAuditedID is how much of a call's ID a refused attempt keeps. The ID may be any
// text from a client's path, and a database cannot index a long one. Our own IDs are shorter.
const maxAuditedID = 64

// RecordAttempt records an action whether or not it has happened. If it has failed, the entry's detail ends with the reason.
func (a *Auditor) RecordAttempt(entry audit.Entry, err error) {
	if err != nil {
		outcome := "refused: " + err.Error()
		if errors.Is(err, cluster.ErrNoReply) { // The action may have happened.
			outcome = err.Error()
		}
		entry.Detail = strings.TrimPrefix(entry.Detail+"; "+outcome, "; ")
		entry.Call = entry.Call[:min(len(entry.Call), maxAuditedID)]
	}
	a.trail.Add(entry)
}
