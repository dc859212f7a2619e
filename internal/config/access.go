package config

import (
	"cmp"
	"net/netip"
	"slices"

	"golang.org/x/crypto/bcrypt"
)

// HTTP configures the API and the console.
type HTTP struct {
	Listen     Endpoint `yaml:"listen"`
	TLS        KeyPair  `yaml:"tls,omitempty"`
	AllowPlain bool     `yaml:"allow_plain,omitempty"`
	Tokens     []Token  `yaml:"tokens,omitempty"`
	Users      []User   `yaml:"users,omitempty"`
	SessionKey Secret   `yaml:"session_key,omitempty"`
	// TrustedProxies are the proxies whose headers about their client are believed.
	TrustedProxies []Network `yaml:"trusted_proxies,omitempty"`
	UserHeader     string    `yaml:"user_header,omitempty"`
}

// Open reports whether the API needs no credentials, which is so when no user and no token is configured.
func (h *HTTP) Open() bool { return len(h.Tokens)+len(h.Users) == 0 }

// hasOperator reports whether anybody has the role that answering a call at the console needs.
// A token counts only if no user is listed, because a centre with users expects them to answer.
func (h *HTTP) hasOperator() bool {
	if len(h.Users) > 0 {
		return slices.ContainsFunc(h.Users, func(u User) bool { return u.Role.Includes(Act) })
	}
	proxyNamesOperators := h.UserHeader != ""
	return h.Open() || proxyNamesOperators || slices.ContainsFunc(h.Tokens, func(t Token) bool { return t.Role.Includes(Act) })
}

// Trusts reports whether ip belongs to a trusted proxy.
func (h *HTTP) Trusts(ip netip.Addr) bool {
	return slices.ContainsFunc(h.TrustedProxies, func(n Network) bool { return n.Contains(ip.Unmap().WithZone("")) })
}

// Role is what a user or a token may do.
type Role string

// The roles, from least to most powerful. Each role may do all that the roles before it may do.
const (
	Monitor Role = "monitor"
	View    Role = "view"
	Act     Role = "act"
	Admin   Role = "admin"
)

var roles = []Role{Monitor, View, Act, Admin}

// Includes reports whether r may do all that other may do.
func (r Role) Includes(other Role) bool { return slices.Index(roles, r) >= slices.Index(roles, other) }

// Token is the credential of a program.
type Token struct {
	Name  string `yaml:"name"`
	Token Secret `yaml:"token"`
	Role  Role   `yaml:"role"`
}

// User is the account of a person.
type User struct {
	Name         string `yaml:"name"`
	PasswordHash Secret `yaml:"password_hash,omitempty"` // empty for a user who logs in only through a proxy
	Role         Role   `yaml:"role"`
}

func (h *HTTP) check(k *checker) {
	if !h.Listen.Addr().IsLoopback() {
		k.require(!h.Open() || h.UserHeader != "", "http.listen", "is beyond loopback, so it needs credentials; add http.users (see `psap-sip password`) or http.tokens")
		k.require(h.TLS.Cert != "" || h.AllowPlain, "http.tls", "is needed beyond loopback; name cert and key, or set http.allow_plain behind a proxy that does TLS")
	}
	k.checkKeyPair("http.tls", h.TLS)
	if h.UserHeader != "" {
		k.require(headerToken.MatchString(h.UserHeader), "http.user_header", "%q is not the name of a header; write it like X-Forwarded-User", h.UserHeader)
		k.require(len(h.TrustedProxies) > 0, "http.user_header", "needs http.trusted_proxies, or anyone could send it; list the proxy's address")
	}
	const tooShort = "is too short; use %d characters or more, such as from `psap-sip token`"
	k.require(h.SessionKey == "" || len(h.SessionKey) >= minSecretLength, "http.session_key", tooShort, minSecretLength)
	names := map[string]bool{"": true}
	checkIdentity := func(key, name string, role *Role) {
		k.require(!names[name], key, "is missing or used twice; each action is recorded under a name of its own")
		names[name] = true
		*role = cmp.Or(*role, View)
	}
	for i, t := range h.Tokens {
		checkIdentity(itemKey("http.tokens", i, "name"), t.Name, &h.Tokens[i].Role)
		k.require(len(t.Token) >= minSecretLength, itemKey("http.tokens", i, "token"), tooShort, minSecretLength)
	}
	for i, u := range h.Users {
		checkIdentity(itemKey("http.users", i, "name"), u.Name, &h.Users[i].Role)
		_, err := bcrypt.Cost([]byte(u.PasswordHash))
		byProxyAlone := u.PasswordHash == "" && h.UserHeader != ""
		k.require(err == nil || byProxyAlone, itemKey("http.users", i, "password_hash"), "is not a hash; make one with `psap-sip password`")
	}
}
