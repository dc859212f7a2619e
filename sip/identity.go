package sip

import (
	"cmp"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"
)

// Identity is who calls.
type Identity struct{ Number, Name string }

// Anonymous reports whether the number is missing or withheld, or is the row of zeros that some networks put in its place.
func (id Identity) Anonymous() bool {
	placeholder := strings.Contains(id.Number, "00000") && strings.Trim(id.Number, "+0") == ""
	return placeholder || slices.Contains([]string{"", "anonymous", "unknown", "unavailable", "restricted"}, strings.ToLower(id.Number))
}

// identity prefers what the network asserts (RFC 3325) to what the caller claims, and that to
// the older headers that may hold a withheld number. It also returns a local number's context.
func identity(req *wire.Request) (id Identity, phoneContext string) {
	from, _ := parseNameAddr(header(req, "From"))
	chosen, ok := bestIdentity(list(req, "P-Asserted-Identity"))
	if !ok && identityOf(from).Anonymous() {
		calling := slices.DeleteFunc(list(req, "Remote-Party-ID"), func(value string) bool {
			return strings.EqualFold(parameter(value, "party"), "called")
		})
		chosen, ok = bestIdentity(append(calling, list(req, "P-Preferred-Identity")...))
	}
	if !ok {
		chosen = from
	}
	id = identityOf(chosen)
	id.Name = cmp.Or(id.Name, identityOf(from).Name)
	return id, cmp.Or(URI{chosen.uri}.phoneContext(), printable(param(chosen.params, "phone-context")))
}

// bestIdentity returns the first address that is a number, as that can be called back, or else the last with a user.
func bestIdentity(values []string) (best nameAddr, found bool) {
	for _, value := range values {
		a, err := parseNameAddr(value)
		if err != nil || identityOf(a).Anonymous() {
			continue
		}
		a.name = cmp.Or(a.name, best.name)
		best, found = a, true
		if strings.Trim(URI{a.uri}.User(), "+0123456789") == "" {
			break
		}
	}
	return best, found
}

func identityOf(a nameAddr) Identity { return Identity{URI{a.uri}.User(), printable(unescape(a.name))} }
