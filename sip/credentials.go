package sip

import (
	"net/netip"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"
	"github.com/icholy/digest"
)

// Credentials answer a digest challenge.
type Credentials struct{ Username, Password string }

// maxChallenges allows for a proxy's and the server's behind it.
const maxChallenges = 2

// authorize returns the header that answers the challenge in res, if there is one that we can.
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

// mayAuthorize reports whether a challenge is from the host that the credentials are
// for. The far end chooses its own Contact, and a digest lets a password be guessed.
func (s *Session) mayAuthorize(d *dialog, from hop, status Status) bool {
	ours := func(ip netip.Addr, name string) bool {
		inRealm := slices.ContainsFunc(s.realm, func(p netip.Prefix) bool { return p.Contains(ip) })
		return ip == d.peer.AddrPort.Addr() || strings.EqualFold(name, d.peer.name) || inRealm
	}
	if !ours(from.AddrPort.Addr(), from.name) {
		return false
	}
	// A 401 is the endpoint's own, which a proxy only passes on.
	contact := URI{d.target}.Host()
	ip, _ := netip.ParseAddr(contact)
	return len(d.routes) == 0 || status == wire.StatusProxyAuthRequired || ours(ip, contact)
}
