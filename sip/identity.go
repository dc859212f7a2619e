package sip

import (
	"cmp"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/sip/internal/header"
)

// An Identity is a caller's number and display name.
type Identity struct{ Number, Name string }

// Anonymous reports whether the number is missing or withheld. The row of zeros that some networks send instead of a number counts as missing.
func (id Identity) Anonymous() bool { return telephony.IsAnonymous(id.Number) }

// callerIdentity returns who sent a request and, for a local number, the number's phone-context.
// It prefers P-Asserted-Identity (RFC 3325), which the network asserts, to From, which the caller claims.
// If both are anonymous, it tries Remote-Party-ID and P-Preferred-Identity, which may contain a withheld number.
func callerIdentity(req *wire.Request) (id Identity, phoneContext string) {
	from, _ := header.ParseNameAddr(header.Get(req, "From"))
	chosen, ok := bestIdentity(header.List(req, "P-Asserted-Identity"))
	if !ok && identityOf(from).Anonymous() {
		calling := slices.DeleteFunc(header.List(req, "Remote-Party-ID"), func(value string) bool {
			return strings.EqualFold(header.Parameter(value, "party"), "called")
		})
		chosen, ok = bestIdentity(append(calling, header.List(req, "P-Preferred-Identity")...))
	}
	if !ok {
		chosen = from
	}
	id = identityOf(chosen)
	id.Name = cmp.Or(id.Name, identityOf(from).Name)
	return id, cmp.Or(URI{chosen.URI}.phoneContext(), header.Printable(param(chosen.Params, "phone-context")))
}

// bestIdentity returns the first address whose user is a number, because a number can be called back.
// If there is no number, it returns the last address that is not anonymous.
func bestIdentity(values []string) (best header.NameAddr, found bool) {
	for _, value := range values {
		a, err := header.ParseNameAddr(value)
		if err != nil || identityOf(a).Anonymous() {
			continue
		}
		a.Name = cmp.Or(a.Name, best.Name)
		best = a
		found = true
		if strings.Trim(URI{a.URI}.User(), "+0123456789") == "" {
			break
		}
	}
	return best, found
}

func identityOf(a header.NameAddr) Identity {
	return Identity{URI{a.URI}.User(), header.Printable(header.Unescape(a.Name))}
}
