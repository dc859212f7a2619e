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

func (s *Pages) loginForm(w http.ResponseWriter, r *http.Request, _ access.Principal) error {
	return render(w, r, http.StatusOK, "login.html", loginPage{Root: access.RootOf(r), Next: r.FormValue("next")})
}

var consolePath = regexp.MustCompile(`^/(calls/\w+|audit)?(\?[\w%&=+.-]*)?$`)

func (s *Pages) login(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	if err := r.ParseForm(); err != nil {
		return errors.Join(err, response.BadRequest("the form cannot be read"))
	}
	next := r.PostFormValue("next")
	switch err := s.Gate.LogIn(w, r, &who, r.PostFormValue("name"), r.PostFormValue("password")); {
	case errors.Is(err, access.ErrTooManyLogins):
		w.Header().Set("Retry-After", "60")
		return render(w, r, http.StatusTooManyRequests, "login.html", loginPage{access.RootOf(r), next, tongueOf(r).say("login.too_many")})
	case err != nil:
		s.Log.Warn("a login failed", "from", who.From)
		s.Audit.Add(who.Did(audit.LoginFailed, ""))
		return render(w, r, http.StatusUnauthorized, "login.html", loginPage{access.RootOf(r), next, tongueOf(r).say("login.wrong")})
	}
	s.Log.Info("logged in", "user", who.Name, "from", who.From)
	s.Audit.Add(who.Did(audit.LoggedIn, ""))
	access.Redirect(w, r, cmp.Or(consolePath.FindString(next), "/"))
	return nil
}

func (s *Pages) logout(w http.ResponseWriter, r *http.Request, who access.Principal) error {
	who.Name = s.Gate.LogOut(w, r)
	if who.Name != "" {
		s.Audit.Add(who.Did(audit.LoggedOut, ""))
	}
	access.Redirect(w, r, "/login")
	return nil
}
