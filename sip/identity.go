package sip

import (
	"cmp"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/sip/internal/header"
)

// Identity is who calls.
type Identity struct{ Number, Name string }

// Anonymous reports whether the number is missing or withheld, or is the row of zeros that some networks put in its place.
func (id Identity) Anonymous() bool { return telephony.IsAnonymous(id.Number) }

// callerIdentity prefers what the network asserts (RFC 3325) to what the caller claims, and that to
// the older headers that may hold a withheld number. It also returns a local number's context.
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

// bestIdentity returns the first address that is a number, as that can be called back, or else the last with a user.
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
