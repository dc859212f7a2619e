package web

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"encoding/base64"
	"fmt"
	"maps"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"example.com/psap-sip/internal/config"
)

const (
	cookieName  = "psap_session"
	sessionLife = 14 * time.Hour // a long shift
)

// principal is who makes a request.
type principal struct {
	Name string
	Role config.Role
	User bool // and not a token, or anyone at all on loopback
}

// CanAct is for the templates too.
func (p principal) CanAct() bool { return p.Role == config.Act }

// gate decides who may do what.
type gate struct {
	settings func() *config.Config
	origins  http.CrossOriginProtection
	key      string // signs sessions unless the settings have one
	attempts limiter

	mu      sync.Mutex
	revoked map[string]time.Time // sessions that have logged out, and when they would have ended
}

func newGate(settings func() *config.Config) *gate {
	return &gate{settings: settings, key: rand.Text(), revoked: map[string]time.Time{}}
}

var (
	errForeign   = failure{http.StatusForbidden, "another site's page may not use this one"}
	errStranger  = failure{http.StatusUnauthorized, "log in, or send a token as Authorization: Bearer"}
	errViewOnly  = failure{http.StatusForbidden, "this needs the role act"}
	errWrongHost = failure{http.StatusForbidden, "without credentials in the settings, only localhost and loopback addresses are served"}
)

// admit returns who makes a request, if they have the role.
func (g *gate) admit(r *http.Request, needs config.Role) (who principal, err error) {
	settings := &g.settings().HTTP
	switch {
	case g.origins.Check(r) != nil || isAPI(r) && foreign(r):
		return who, errForeign
	case needs == "":
		return who, nil
	case settings.Open() && !isLoopback(r.Host):
		return who, errWrongHost // another site's name, made to resolve to this machine
	case settings.Open():
		return principal{Name: "local", Role: config.Act}, nil
	}
	who, ok := g.identify(r, settings)
	switch {
	case !ok:
		return who, errStranger
	case needs == config.Act && !who.CanAct():
		return who, errViewOnly
	}
	return who, nil
}

// foreign reports whether a browser says that another site's page makes the request.
func foreign(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site != "same-origin" && site != "none"
	}
	_, host, named := strings.Cut(r.Header.Get("Origin"), "://")
	return named && host != r.Host
}

func isLoopback(host string) bool {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	ip, _ := netip.ParseAddr(strings.Trim(host, "[]"))
	return ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

func (g *gate) identify(r *http.Request, settings *config.HTTP) (principal, bool) {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		given := sha256.Sum256([]byte(strings.TrimSpace(token)))
		for _, t := range settings.Tokens {
			if known := sha256.Sum256([]byte(t.Token)); subtle.ConstantTimeCompare(given[:], known[:]) == 1 {
				return principal{Name: t.Name, Role: t.Role}, true
			}
		}
		return principal{}, false
	}
	cookie, err := r.Cookie(cookieName)
	if err != nil {
		return principal{}, false
	}
	expiry, _, _ := strings.Cut(cookie.Value, ".")
	nanoseconds, _ := strconv.ParseInt(expiry, 10, 64)
	ends := time.Unix(0, nanoseconds)
	i := slices.IndexFunc(settings.Users, func(u config.User) bool { return hmac.Equal([]byte(cookie.Value), []byte(g.session(u, ends))) })
	g.mu.Lock()
	defer g.mu.Unlock()
	if _, gone := g.revoked[cookie.Value]; i < 0 || gone || time.Now().After(ends) {
		return principal{}, false
	}
	return principal{settings.Users[i].Name, settings.Users[i].Role, true}, true
}

// session returns a cookie's value. It needs no database, and a new password ends it.
func (g *gate) session(u config.User, ends time.Time) string {
	key := string(g.settings().HTTP.SessionKey)
	if key == "" {
		key = g.key
	}
	mac := hmac.New(sha256.New, []byte(key))
	fmt.Fprintf(mac, "%d %q %q", ends.UnixNano(), u.Name, string(u.PasswordHash))
	return fmt.Sprint(ends.UnixNano(), ".", base64.RawURLEncoding.EncodeToString(mac.Sum(nil)))
}

func (g *gate) revoke(r *http.Request) {
	cookie, err := r.Cookie(cookieName)
	if who, _ := g.identify(r, &g.settings().HTTP); err != nil || !who.User {
		return
	}
	g.mu.Lock()
	defer g.mu.Unlock()
	maps.DeleteFunc(g.revoked, func(_ string, ends time.Time) bool { return time.Now().After(ends) })
	g.revoked[cookie.Value] = time.Now().Add(sessionLife)
}
