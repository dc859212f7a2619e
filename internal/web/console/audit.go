package console

import (
	"fmt"
	"net/http"
	"net/url"

	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/response"
)

// auditView is the console's page of the trail.
type auditView struct {
	audit.Page
	Query         audit.Query
	Root, Problem string
}

// Older returns the link to the next page, or "".
func (v auditView) Older() string {
	if v.Next == (database.Cursor{}) {
		return ""
	}
	return "?" + url.Values{
		"call":   {string(v.Query.Call)},
		"name":   {v.Query.Name},
		"cursor": {v.Next.String()},
		"limit":  {fmt.Sprint(v.Query.Limit)},
	}.Encode()
}

func (p *Pages) auditPage(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	q, page, err := p.Auditor.Read(r, who)
	view := auditView{Page: page, Query: q, Root: access.RootOf(r)}
	if err != nil {
		view.Problem = err.Error()
		return render(w, r, response.StatusOf(err), "audit.html", view)
	}
	return render(w, r, http.StatusOK, "audit.html", view)
}
