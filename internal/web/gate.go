package web

import (
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"net"
	"net/http"
	"net/netip"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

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
	User bool // who has logged in here
	From netip.Addr
}

// CanAct is for the templates too.
func (p principal) CanAct() bool { return p.Role.Includes(config.Act) }

// IsAdmin is for the templates.
func (p principal) IsAdmin() bool { return p.Role.Includes(config.Admin) }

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
	errForeign   = refusal(http.StatusForbidden, "another site's page may not use this one")
	errStranger  = refusal(http.StatusUnauthorized, "log in, or send a token as Authorization: Bearer")
	errNotListed = refusal(http.StatusForbidden, "the proxy names a user who is not among http.users")
	errUnnamed   = refusal(http.StatusForbidden, "the proxy names no user in http.user_header")
	errProxy     = refusal(http.StatusForbidden, "with no users and no tokens only this machine is served, and this request came through a proxy; "+
		"add http.users or http.tokens, or list the proxy in http.trusted_proxies")
	errWrongHost = refusal(http.StatusForbidden, "without credentials in the settings, only localhost and loopback addresses are served")
)

// admit returns who makes a request, if they have the role.
func (g *gate) admit(r *http.Request, needs config.Role) (who principal, err error) {
	settings := &g.settings().HTTP
	if g.origins.Check(r) != nil || isAPI(r) && foreign(r) {
		return who, errForeign
	}
	if needs != "" {
		who, err = g.authenticate(r, settings)
	}
	who.From = clientOf(r, settings)
	if err == nil && !who.Role.Includes(needs) {
		err = refusal(http.StatusForbidden, "this needs the role "+string(needs))
	}
	return who, err
}

func (g *gate) authenticate(r *http.Request, settings *config.HTTP) (principal, error) {
	who, known := g.identify(r, settings)
	names := r.Header.Values(settings.UserHeader)
	switch {
	case known && !who.User: // a token says more than the proxy that it came through
		return who, nil
	case len(names) > 0 && names[0] != "" && settings.Trusts(peerOf(r)):
		return namedByProxy(names, settings)
	case settings.Open():
		return principal{Name: "local", Role: config.Admin}, objectionToOpenAccess(r, settings)
	case !known:
		return who, errStranger
	}
	return who, nil
}

// namedByProxy gives a listed user their role. With none listed, the proxy decides who gets in, and they may act.
func namedByProxy(names []string, settings *config.HTTP) (principal, error) {
	const longestName = 256
	name := names[0]
	if len(names) > 1 || len(name) > longestName || !utf8.ValidString(name) { // a second may be the client's own
		return principal{}, errUnnamed
	}
	if len(settings.Users) == 0 {
		return principal{Name: name, Role: config.Act}, nil
	}
	for _, u := range settings.Users {
		if u.Name == name {
			return principal{Name: u.Name, Role: u.Role}, nil
		}
	}
	return principal{}, errNotListed
}

// objectionToOpenAccess says why a request may not use an endpoint that has no credentials, or returns nil.
func objectionToOpenAccess(r *http.Request, settings *config.HTTP) error {
	peer := peerOf(r)
	switch proxied := isForwarded(r) || !peer.IsLoopback(); {
	case proxied && !settings.Trusts(peer):
		return errProxy
	case settings.UserHeader != "" && settings.Trusts(peer): // it may have let a request pass without a login
		return errUnnamed
	case !proxied && !isLoopback(r.Host):
		return errWrongHost // another site's name, made to resolve to this machine
	}
	return nil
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
	i := slices.IndexFunc(settings.Users, func(u config.User) bool {
		return u.PasswordHash != "" && hmac.Equal([]byte(cookie.Value), []byte(g.session(u, ends)))
	})
	g.mu.Lock()
	defer g.mu.Unlock()
	if _, gone := g.revoked[cookie.Value]; i < 0 || gone || time.Now().After(ends) {
		return principal{}, false
	}
	return principal{Name: settings.Users[i].Name, Role: settings.Users[i].Role, User: true}, true
}

func isAPI(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, "/v1/") || r.URL.Path == "/metrics"
}
