package console

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"

	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/web/access"
	"example.com/psap-sip/internal/web/response"
)

type loginPage struct{ Root, Next, Error string }

func (p *Pages) loginForm(w http.ResponseWriter, r *http.Request, _ access.Principal) error {
	return render(w, r, http.StatusOK, "login.html", loginPage{Root: access.RootOf(r), Next: r.FormValue("next")})
}

var consolePath = regexp.MustCompile(`^/(calls/\w+|audit)?(\?[\w%&=+.-]*)?$`)

func (p *Pages) login(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	if err := r.ParseForm(); err != nil {
		return errors.Join(err, response.BadRequest("the form cannot be read"))
	}
	next := r.PostFormValue("next")
	err := p.Gate.LogIn(w, r, &who, r.PostFormValue("name"), r.PostFormValue("password"))
	switch {
	case errors.Is(err, access.ErrTooManyLogins):
		w.Header().Set("Retry-After", "60")
		return render(w, r, http.StatusTooManyRequests, "login.html", loginPage{access.RootOf(r), next, languageOf(r).translate("login.too_many")})
	case err != nil:
		p.Log.Warn("a login failed", "from", who.From)
		p.Audit.Add(who.AuditEntry(audit.LoginFailed, ""))
		return render(w, r, http.StatusUnauthorized, "login.html", loginPage{access.RootOf(r), next, languageOf(r).translate("login.wrong")})
	}
	p.Log.Info("logged in", "user", who.Name, "from", who.From)
	p.Audit.Add(who.AuditEntry(audit.LoggedIn, ""))
	access.Redirect(w, r, cmp.Or(consolePath.FindString(next), "/"))
	return nil
}

func (p *Pages) logout(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	who.Name = p.Gate.LogOut(w, r)
	if who.Name != "" {
		p.Audit.Add(who.AuditEntry(audit.LoggedOut, ""))
	}
	access.Redirect(w, r, "/login")
	return nil
}
