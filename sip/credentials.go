package sip

import (
	"net/netip"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
)

// Credentials are used to answer digest challenges. If Username is empty, no challenge is answered.
type Credentials struct{ Username, Password string }

// maxChallenges limits the challenges that are answered for one request: one from a proxy, and one from the server behind it.
const maxChallenges = 2

// authorize returns the header that answers the challenge in res. It reports false if res has no challenge that c can answer.
func (c Credentials) authorize(req *wire.Request, res *wire.Response) (Header, bool) {
	challenge, answer := "WWW-Authenticate", "Authorization"
	if res.StatusCode == wire.StatusProxyAuthRequired {
		challenge = "Proxy-Authenticate"
		answer = "Proxy-Authorization"
	} else if res.StatusCode != wire.StatusUnauthorized {
		return Header{}, false
	}
	for _, h := range res.GetHeaders(challenge) {
		parsed, err := digest.ParseChallenge(h.Value())
		if err != nil || c.Username == "" {
			continue
		}
		options := digest.Options{
			Method:   string(req.Method),
			URI:      req.Recipient.String(),
			Username: c.Username,
			Password: c.Password,
		}
		if credentials, err := digest.Digest(parsed, options); err == nil {
			return Header{answer, credentials.String()}, true
		}
	}
	return Header{}, false
}

// mayAuthorize reports whether a challenge comes from a host that the credentials are meant for.
// The far end can name any host in its Contact, and whoever receives a digest can try to guess the password from it.
func (s *Session) mayAuthorize(d *dialog, from hop, status Status) bool {
	ours := func(ip netip.Addr, name string) bool {
		inRealm := slices.ContainsFunc(s.realm, func(p netip.Prefix) bool { return p.Contains(ip) })
		return ip == d.peer.AddrPort.Addr() || strings.EqualFold(name, d.peer.name) || inRealm
	}
	if !ours(from.AddrPort.Addr(), from.name) {
		return false
	}
	// A proxy only forwards a 401. The challenge comes from the endpoint, so the endpoint's host must qualify too.
	contact := URI{d.target}.Host()
	ip, _ := netip.ParseAddr(contact)
	return len(d.routes) == 0 || status == wire.StatusProxyAuthRequired || ours(ip, contact)
}
