package web

import (
	"cmp"
	"errors"
	"net/http"
	"regexp"

	"example.com/psap-sip/internal/records/store"
)

type loginPage struct{ Root, Next, Error string }

func (s *pages) loginForm(w http.ResponseWriter, r *http.Request, _ principal) error {
	return render(w, http.StatusOK, "login.html", loginPage{Root: rootOf(r), Next: r.FormValue("next")})
}

var consolePath = regexp.MustCompile(`^/(calls/\w+|audit)?(\?[\w%&=+.-]*)?$`)

func (s *pages) login(w http.ResponseWriter, r *http.Request, who principal) error {
	if err := r.ParseForm(); err != nil {
		return errors.Join(err, badRequest("the form cannot be read"))
	}
	next := r.PostFormValue("next")
	switch err := s.gate.logIn(w, r, &who, r.PostFormValue("name"), r.PostFormValue("password")); {
	case errors.Is(err, errTooManyLogins):
		w.Header().Set("Retry-After", "60")
		return render(w, http.StatusTooManyRequests, "login.html", loginPage{rootOf(r), next, "Too many attempts. Wait a minute."})
	case err != nil:
		s.Log.Warn("a login failed", "from", who.From)
		s.Store.Audit(who.did(store.LoginFailed, ""))
		return render(w, http.StatusUnauthorized, "login.html", loginPage{rootOf(r), next, "The name or the password is wrong."})
	}
	s.Log.Info("logged in", "user", who.Name, "from", who.From)
	s.Store.Audit(who.did(store.LoggedIn, ""))
	redirect(w, r, cmp.Or(consolePath.FindString(next), "/"))
	return nil
}

func (s *pages) logout(w http.ResponseWriter, r *http.Request, who principal) error {
	who.Name = s.gate.logOut(w, r)
	if who.Name != "" {
		s.Store.Audit(who.did(store.LoggedOut, ""))
	}
	redirect(w, r, "/login")
	return nil
}
