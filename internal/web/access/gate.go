// Package access authenticates each request, checks its role, and writes the audit trail.
package access

import (
	"crypto/sha256"
	"crypto/subtle"
	"log/slog"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"sync"
	"unicode/utf8"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/web/response"
)

// Principal is who makes a request.
type Principal struct {
	Name       string
	Role       config.Role
	HasSession bool // the user has logged in with a password, and so can log out
	From       netip.Addr
}

// CanAct reports whether p may act on calls.
func (p Principal) CanAct() bool { return p.Role.Includes(config.Act) }

// IsAdmin reports whether p is an administrator.
func (p Principal) IsAdmin() bool { return p.Role.Includes(config.Admin) }

// Gate decides who may do what.
type Gate struct {
	settings     func() *config.Config
	origins      http.CrossOriginProtection
	generatedKey func() string // signs sessions unless the settings have a key
	attempts     loginLimiter
	logouts      *logouts
}

// NewGate returns a gate that calls settings for each request, so that it follows a reload.
// It saves the session key and the logouts in the spool's folder.
func NewGate(settings func() *config.Config, log *slog.Logger) *Gate {
	folder := settings().Store.Spool
	g := &Gate{
		settings:     settings,
		generatedKey: sync.OnceValue(func() string { return loadOrCreateKey(folder, log) }),
		logouts:      readLogouts(folder, log),
	}
	if len(settings().HTTP.Users) > 0 {
		g.key() // reports a key that cannot be saved now, and not at the first login
	}
	return g
}

var (
	errCrossSite       = response.WithStatus(http.StatusForbidden, "another site's page may not use this one")
	errUnauthenticated = response.WithStatus(http.StatusUnauthorized, "log in, or send a token as Authorization: Bearer")
	errNotListed       = response.WithStatus(http.StatusForbidden, "the proxy names a user who is not among http.users")
	errUnnamed         = response.WithStatus(http.StatusForbidden, "the proxy names no user in http.user_header")
	errProxy           = response.WithStatus(http.StatusForbidden, "with no users and no tokens only this machine is served, and this request came through a proxy; "+
		"add http.users or http.tokens, or list the proxy in http.trusted_proxies")
	errWrongHost = response.WithStatus(http.StatusForbidden, "without credentials in the settings, only localhost and loopback addresses are served")
)

// Admit authenticates a request, and returns an error unless its sender has the role that is needed.
// If needs is "", no credentials are checked.
func (g *Gate) Admit(r *http.Request, needs config.Role) (who Principal, err error) {
	settings := &g.settings().HTTP
	if g.origins.Check(r) != nil || (IsAPI(r) && isCrossSite(r)) {
		return who, errCrossSite
	}
	if needs != "" {
		who, err = g.authenticate(r, settings)
	}
	who.From = clientOf(r, settings)
	if err == nil && !who.Role.Includes(needs) {
		err = response.WithStatus(http.StatusForbidden, "this needs the role "+string(needs))
	}
	return who, err
}

func (g *Gate) authenticate(r *http.Request, settings *config.HTTP) (Principal, error) {
	who, known := g.identify(r, settings)
	names := r.Header.Values(settings.UserHeader)
	switch {
	case known && !who.HasSession: // a token has priority over the proxy's header
		return who, nil
	case len(names) > 0 && names[0] != "" && settings.Trusts(peerOf(r)):
		return namedByProxy(names, settings)
	case settings.Open():
		return Principal{Name: "local", Role: config.Admin}, checkOpenAccess(r, settings)
	case !known:
		return who, errUnauthenticated
	}
	return who, nil
}

// namedByProxy returns the user whom a trusted proxy names. A user in the settings has the configured role.
// If the settings have no users, everyone whom the proxy admits may act.
func namedByProxy(names []string, settings *config.HTTP) (Principal, error) {
	const longestName = 256
	name := names[0]
	if len(names) > 1 || len(name) > longestName || !utf8.ValidString(name) { // a second header may be forged by the client
		return Principal{}, errUnnamed
	}
	if len(settings.Users) == 0 {
		return Principal{Name: name, Role: config.Act}, nil
	}
	for _, u := range settings.Users {
		if u.Name == name {
			return Principal{Name: u.Name, Role: u.Role}, nil
		}
	}
	return Principal{}, errNotListed
}

// checkOpenAccess returns an error if a request may not use a node that has no credentials configured.
func checkOpenAccess(r *http.Request, settings *config.HTTP) error {
	peer := peerOf(r)
	proxied := isForwarded(r) || !peer.IsLoopback()
	switch {
	case proxied && !settings.Trusts(peer):
		return errProxy
	case settings.UserHeader != "" && settings.Trusts(peer): // the proxy may have passed a request without a login
		return errUnnamed
	case !proxied && !isLoopback(r.Host):
		return errWrongHost // DNS rebinding: another site's name resolves to this machine
	}
	return nil
}

// isCrossSite reports whether a browser says that another site's page makes the request.
func isCrossSite(r *http.Request) bool {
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

func (g *Gate) identify(r *http.Request, settings *config.HTTP) (Principal, bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	if strings.EqualFold(scheme, "Bearer") {
		given := sha256.Sum256([]byte(strings.TrimSpace(token)))
		for _, t := range settings.Tokens {
			known := sha256.Sum256([]byte(t.Token))
			if subtle.ConstantTimeCompare(given[:], known[:]) == 1 {
				return Principal{Name: t.Name, Role: t.Role}, true
			}
		}
		return Principal{}, false
	}
	s, ok := g.sessionOf(r, settings)
	if !ok {
		return Principal{}, false
	}
	return Principal{Name: s.user.Name, Role: s.user.Role, HasSession: true}, true
}

// IsAPI reports whether a request is for the API.
// Such a request comes from a program, which cannot be redirected to the login page.
func IsAPI(r *http.Request) bool {
	return strings.HasPrefix(r.URL.Path, "/v1/") || r.URL.Path == "/metrics"
}
