package access

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/internal/config"
)

const (
	cookieName      = "psap_session"
	sessionLifetime = 14 * time.Hour // a long shift
	// renewalStep is the least by which a renewal extends a session, so that few replies carry a cookie.
	renewalStep = time.Minute
)

// session is the content of a cookie. The cookie is signed, so it needs no database.
// The signature covers the password's hash, so a new password ends the session.
type session struct {
	user config.User
	ends time.Time
}

// sessionID is the same for all cookies of one login.
type sessionID string

// newSession starts a session.
// The session's end has a random fraction of a second, which distinguishes the logins of one user.
func newSession(u config.User) session {
	whole := time.Now().Add(sessionLifetime - time.Second).Truncate(time.Second)
	return session{u, whole.Add(rand.N(time.Second))}
}

func (s session) id() sessionID {
	return sessionID(fmt.Sprint(s.ends.Nanosecond(), " ", s.user.Name))
}

// renewed returns the session with its lifetime restarted. Its end moves by whole seconds, so its ID stays the same.
func (s session) renewed() session {
	used := sessionLifetime - time.Until(s.ends)
	return session{s.user, s.ends.Add(used.Truncate(renewalStep))}
}

// sign returns the value of a session's cookie.
func (g *Gate) sign(s session) string {
	mac := hmac.New(sha256.New, []byte(g.key()))
	fmt.Fprintf(mac, "%d %q %q", s.ends.UnixNano(), s.user.Name, string(s.user.PasswordHash))
	return fmt.Sprint(s.ends.UnixNano(), ".", base64.RawURLEncoding.EncodeToString(mac.Sum(nil)))
}

func (g *Gate) key() string {
	if key := g.settings().HTTP.SessionKey; key != "" {
		return string(key)
	}
	return g.generatedKey()
}

// sessionOf returns the session of a request's cookie, unless the session has run out or logged out.
func (g *Gate) sessionOf(r *http.Request, settings *config.HTTP) (session, bool) {
	cookie, err := r.Cookie(cookieName)
	if err != nil {
		return session{}, false
	}
	expiry, _, _ := strings.Cut(cookie.Value, ".")
	nanoseconds, _ := strconv.ParseInt(expiry, 10, 64)
	for _, u := range settings.Users {
		s := session{u, time.Unix(0, nanoseconds)}
		if u.PasswordHash != "" && hmac.Equal([]byte(cookie.Value), []byte(g.sign(s))) {
			return s, !time.Now().After(s.ends) && !g.logouts.has(s.id())
		}
	}
	return session{}, false
}

// setCookie sets the session cookie.
// SameSite is Lax and not Strict, so that a link from a PBX or a dispatch system opens its call without a login.
func setCookie(w http.ResponseWriter, r *http.Request, value string, seconds int) {
	http.SetCookie(w, &http.Cookie{
		Name:     cookieName,
		Value:    value,
		Path:     "/",
		MaxAge:   seconds,
		HttpOnly: true,
		SameSite: http.SameSiteLaxMode,
		Secure:   r.TLS != nil || r.Header.Get("X-Forwarded-Proto") == "https",
	})
}
