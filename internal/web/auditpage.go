package web

import (
	"fmt"
	"net/http"
	"net/url"

	"example.com/psap-sip/internal/records/store"
)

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

func (s *pages) auditPage(w http.ResponseWriter, r *http.Request, who principal) error {
	q, page, err := s.auditor.readAudit(r, who)
	view := auditView{AuditPage: page, Query: q, Root: rootOf(r)}
	if err != nil {
		view.Problem = err.Error()
		return render(w, statusOf(err), "audit.html", view)
	}
	return render(w, http.StatusOK, "audit.html", view)
}
