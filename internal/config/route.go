package config

import (
	"net/netip"
	"path"
	"slices"
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// Line is what routes can tell about a call.
type Line struct {
	Dialled []string // the Request-URI's user and the To header's
	Trunk   string
	Kind    event.Kind
}

func (r *Route) matches(l Line) bool {
	dialled := func(pattern string) bool {
		return slices.ContainsFunc(l.Dialled, func(number string) bool {
			ok, _ := path.Match(strings.ToLower(strings.ReplaceAll(pattern, " ", "")), strings.ToLower(number))
			return ok
		})
	}
	return (len(r.Dialled) == 0 || slices.ContainsFunc(r.Dialled, dialled)) &&
		(r.Trunk == "" || r.Trunk == l.Trunk) && (len(r.Kind) == 0 || slices.Contains(r.Kind, l.Kind))
}

// ModeFor returns the mode of the first matching route that has one, or the default.
func (c *Config) ModeFor(l Line) pushpull.Mode {
	for _, r := range c.Routes {
		if r.Mode != "" && r.matches(l) {
			return r.Mode
		}
	}
	return c.Mode
}

// TargetsFor returns the targets of the first matching route that has a list, or the default.
func (c *Config) TargetsFor(l Line) []Target {
	for _, r := range c.Routes {
		if r.Targets != nil && r.matches(l) {
			return r.Targets
		}
	}
	return c.Operator.Targets
}

// Server returns where the target's INVITE goes.
func (t Target) Server() sip.URI {
	if t.Via.IsZero() {
		return t.URI
	}
	return t.Via
}

// Trunk returns the trunk of a name, or nil.
func (c *Config) Trunk(name string) *Trunk {
	return c.firstTrunk(func(t Trunk) bool { return t.Name == name })
}

// TrunkOf returns the trunk that calls from an address belong to, or nil for a
// stranger. With no trunks listed, this machine is one without a name.
func (c *Config) TrunkOf(ip netip.Addr) *Trunk {
	if len(c.Trunks) == 0 && ip.IsLoopback() {
		return new(Trunk)
	}
	return c.firstTrunk(func(t Trunk) bool {
		return slices.ContainsFunc(t.Addresses, func(n Network) bool { return n.Contains(ip.WithZone("")) })
	})
}

// CallBackTrunk returns the named trunk if it can carry call-backs, or else the first that can, or nil.
func (c *Config) CallBackTrunk(name string) *Trunk {
	if t := c.Trunk(name); t != nil && !t.URI.IsZero() {
		return t
	}
	return c.firstTrunk(func(t Trunk) bool { return !t.URI.IsZero() })
}

func (c *Config) firstTrunk(match func(Trunk) bool) *Trunk {
	if i := slices.IndexFunc(c.Trunks, match); i >= 0 {
		return &c.Trunks[i]
	}
	return nil
}
