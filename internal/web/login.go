package web

import (
	"cmp"
	"errors"
	"net/http"
	"net/netip"
	"regexp"
	"slices"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/store"
)

// Limits on failed logins in a minute. They count by address, so that nobody elsewhere can lock an operator out.
const (
	maxPerName    = 5
	maxPerAddress = 30
	maxTracked    = 10_000
)

// limiter counts login attempts. The zero value is ready for use.
type limiter struct {
	// hashing lets one password be checked at a time, so that logins cannot take the CPU from calls.
	hashing sync.Mutex

	mu     sync.Mutex
	since  time.Time
	counts map[attempt]int
}

// attempt with no name counts all from its address.
type attempt struct {
	from netip.Addr
	name string
}

// begin counts an attempt as failed, unless there have been too many.
func (l *limiter) begin(a attempt) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.since) > time.Minute {
		l.since, l.counts = time.Now(), map[attempt]int{}
	}
	if l.counts[a] >= maxPerName || l.counts[attempt{from: a.from}] >= maxPerAddress || len(l.counts) >= maxTracked {
		return false
	}
	l.counts[a]++
	l.counts[attempt{from: a.from}]++
	return true
}

func (l *limiter) succeeded(a attempt) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.counts, a)
	l.counts[attempt{from: a.from}]--
}

type loginPage struct{ Root, Next, Error string }

func (s *site) loginForm(w http.ResponseWriter, r *http.Request, _ principal) error {
	return render(w, http.StatusOK, "login.html", loginPage{Root: rootOf(r), Next: r.FormValue("next")})
}

var consolePath = regexp.MustCompile(`^/(calls/\w+|audit)?(\?[\w%&=+.-]*)?$`)

func (s *site) login(w http.ResponseWriter, r *http.Request, who principal) error {
	if err := r.ParseForm(); err != nil {
		return errors.Join(err, badRequest("the form cannot be read"))
	}
	name, next, limits := r.PostFormValue("name"), r.PostFormValue("next"), &s.gate.attempts
	try := attempt{who.From, "user " + name[:min(len(name), 64)]}
	if !limits.begin(try) {
		w.Header().Set("Retry-After", "60")
		return render(w, http.StatusTooManyRequests, "login.html", loginPage{rootOf(r), next, "Too many attempts. Wait a minute."})
	}
	users := slices.DeleteFunc(slices.Clone(s.Settings().HTTP.Users), func(u config.User) bool { return u.PasswordHash == "" })
	i := slices.IndexFunc(users, func(u config.User) bool { return u.Name == name })
	good := false
	if len(users) > 0 { // an unknown name takes as long as a known one
		limits.hashing.Lock()
		good = bcrypt.CompareHashAndPassword([]byte(users[max(i, 0)].PasswordHash), []byte(r.PostFormValue("password"))) == nil && i >= 0
		limits.hashing.Unlock()
	}
	if i >= 0 { // what else was typed may be a password
		who.Name = name
	}
	if !good {
		s.Log.Warn("a login failed", "from", who.From)
		s.Store.Audit(who.did(store.LoginFailed, ""))
		return render(w, http.StatusUnauthorized, "login.html", loginPage{rootOf(r), next, "The name or the password is wrong."})
	}
	limits.succeeded(try)
	s.Log.Info("logged in", "user", name, "from", who.From)
	s.Store.Audit(who.did(store.LoggedIn, ""))
	setCookie(w, r, s.gate.session(users[i], time.Now().Add(sessionLife)), int(sessionLife.Seconds()))
	redirect(w, r, cmp.Or(consolePath.FindString(next), "/"))
	return nil
}

func (s *site) logout(w http.ResponseWriter, r *http.Request, who principal) error {
	if user, _ := s.gate.identify(r, &s.Settings().HTTP); user.User {
		who.Name = user.Name
		s.Store.Audit(who.did(store.LoggedOut, ""))
	}
	s.gate.revoke(r)
	setCookie(w, r, "", -1)
	redirect(w, r, "/login")
	return nil
}

// setCookie is Lax and not Strict, so that a link in a PBX or a dispatch system opens its call.
func setCookie(w http.ResponseWriter, r *http.Request, value string, seconds int) {
	http.SetCookie(w, &http.Cookie{
		Name: cookieName, Value: value, Path: "/", MaxAge: seconds, HttpOnly: true, SameSite: http.SameSiteLaxMode,
		Secure: r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}
