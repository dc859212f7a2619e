package web

import (
	"errors"
	"net/http"
	"strings"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/store"
)

// lookLasts is for how long a page that refreshes itself, or a list that is polled, counts as one look.
const lookLasts = 10 * time.Minute

// auditor writes the audit trail of requests.
type auditor struct {
	store *store.Store
	looks *lru.Cache[look, time.Time]
}

// newAuditor returns one that writes to a store.
func newAuditor(s *store.Store) *auditor {
	looks, _ := lru.New[look, time.Time](10_000) // fails only for a size of 0
	return &auditor{store: s, looks: looks}
}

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
func (a *auditor) audit(r *http.Request, who principal, action store.Access, call event.CallID) {
	entry := who.did(action, call)
	entry.Detail = strings.Join(criteria(r.URL.Query()), ", ")
	a.store.Audit(entry)
}

// auditOnce is audit for a request that comes again and again.
func (a *auditor) auditOnce(r *http.Request, who principal, action store.Access, call event.CallID) {
	key := look{entry: who.did(action, call)}
	if action == store.Searched {
		key.query = r.URL.RawQuery
	}
	if last, ok := a.looks.Get(key); !ok || time.Since(last) > lookLasts {
		a.looks.Add(key, time.Now())
		a.audit(r, who, action, call)
	}
}

// readAudit returns the page of the trail that a request asks for, and records that too.
func (a *auditor) readAudit(r *http.Request, who principal) (store.AuditQuery, store.AuditPage, error) {
	q, err := parseAuditQuery(r)
	if err != nil {
		return q, store.AuditPage{}, err
	}
	page := a.store.AuditTrail(r.Context(), q)
	a.auditOnce(r, who, store.ReadAudit, "")
	return q, page, nil
}

// auditAction records an action unless it is known not to have happened.
func (a *auditor) auditAction(entry store.AuditEntry, err error) {
	if errors.Is(err, store.ErrNoReply) {
		entry.Detail = err.Error()
	} else if err != nil {
		return
	}
	a.store.Audit(entry)
}
