package access

import (
	"errors"
	"net/http"
	"net/netip"
	"slices"
	"sync"
	"time"

	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/config"
)

// Limits on failed logins in a minute. They count by address, so that nobody elsewhere can lock an operator out.
const (
	maxPerName    = 5
	maxPerAddress = 30
	maxTracked    = 10_000
)

// loginLimiter counts login attempts. The zero value is ready for use.
type loginLimiter struct {
	// hashing allows one password check at a time, so that logins cannot take the CPU from calls.
	hashing sync.Mutex

	mu     sync.Mutex
	since  time.Time
	counts map[attempt]int
}

// attempt is the key by which logins are counted. The key without a name counts all attempts from its address.
type attempt struct {
	from netip.Addr
	name string
}

// allow reports whether another attempt is within the limits.
// If so, the attempt counts as failed until succeeded is called.
func (l *loginLimiter) allow(a attempt) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if time.Since(l.since) > time.Minute {
		l.since = time.Now()
		l.counts = map[attempt]int{}
	}
	tooMany := l.counts[a] >= maxPerName || l.counts[attempt{from: a.from}] >= maxPerAddress
	if tooMany || len(l.counts) >= maxTracked {
		return false
	}
	l.counts[a]++
	l.counts[attempt{from: a.from}]++
	return true
}

func (l *loginLimiter) succeeded(a attempt) {
	l.mu.Lock()
	defer l.mu.Unlock()
	delete(l.counts, a)
	l.counts[attempt{from: a.from}]--
}

// The ways in which a login fails.
var (
	ErrTooManyLogins = errors.New("too many attempts")
	errWrongPassword = errors.New("the name or the password is wrong")
)

// LogIn checks a password, and sets the session's cookie. If name is a known user, it sets who.Name, even when the
// password is wrong. An unknown name is not passed on, because it may be a password that was typed in the wrong field.
func (g *Gate) LogIn(w http.ResponseWriter, r *http.Request, who *Principal, name, password string) error {
	try := attempt{who.From, "user " + name[:min(len(name), 64)]}
	if !g.attempts.allow(try) {
		return ErrTooManyLogins
	}
	users := slices.DeleteFunc(slices.Clone(g.settings().HTTP.Users), func(u config.User) bool { return u.PasswordHash == "" })
	if len(users) == 0 {
		return errWrongPassword
	}
	i := slices.IndexFunc(users, func(u config.User) bool { return u.Name == name })
	matches := g.attempts.checkPassword(users[max(i, 0)], password) // an unknown name takes as long as a known one
	if i < 0 {
		return errWrongPassword
	}
	who.Name = name
	if !matches {
		return errWrongPassword
	}
	g.attempts.succeeded(try)
	setCookie(w, r, g.sign(newSession(users[i])), int(sessionLifetime.Seconds()))
	return nil
}

func (l *loginLimiter) checkPassword(u config.User, password string) bool {
	l.hashing.Lock()
	defer l.hashing.Unlock()
	return bcrypt.CompareHashAndPassword([]byte(u.PasswordHash), []byte(password)) == nil
}

// LogOut ends a request's session, and returns whose it was, or "".
func (g *Gate) LogOut(w http.ResponseWriter, r *http.Request) (name string) {
	if s, ok := g.sessionOf(r, &g.settings().HTTP); ok {
		name = s.user.Name
		g.logouts.add(s.id())
	}
	setCookie(w, r, "", -1)
	return name
}

// Renew restarts the lifetime of a request's session. It does nothing for a request without a session.
func (g *Gate) Renew(w http.ResponseWriter, r *http.Request) {
	s, ok := g.sessionOf(r, &g.settings().HTTP)
	if !ok {
		return
	}
	if next := s.renewed(); next.ends.After(s.ends) {
		setCookie(w, r, g.sign(next), int(sessionLifetime.Seconds()))
	}
}
