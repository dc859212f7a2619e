package config

import (
	"net/netip"
	"path"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// RouteKey contains the facts about a call that routes match on.
type RouteKey struct {
	Dialled []string // the user parts of the Request-URI and of the To header
	Trunk   string
	Kind    event.Kind
}

func (r *Route) matches(key RouteKey) bool {
	dialled := func(pattern string) bool {
		return slices.ContainsFunc(key.Dialled, func(number string) bool {
			ok, _ := path.Match(strings.ToLower(strings.ReplaceAll(pattern, " ", "")), strings.ToLower(number))
			return ok
		})
	}
	numberMatches := len(r.Dialled) == 0 || slices.ContainsFunc(r.Dialled, dialled)
	trunkMatches := r.Trunk == "" || r.Trunk == key.Trunk
	kindMatches := len(r.Kind) == 0 || slices.Contains(r.Kind, key.Kind)
	return numberMatches && trunkMatches && kindMatches
}

// ModeFor returns the mode of the first matching route that has one, or the default.
// A call that is handed back has no operator to ask for its MSD, so it is never manual.
func (c *Config) ModeFor(key RouteKey) pushpull.Mode {
	mode := c.Mode
	if i := slices.IndexFunc(c.Routes, func(r Route) bool { return r.Mode != "" && r.matches(key) }); i >= 0 {
		mode = c.Routes[i].Mode
	}
	if mode == pushpull.Manual && c.HandsBack(key) {
		return pushpull.Push
	}
	return mode
}

// TargetsFor returns the targets of the first matching route that has a list, or the default.
func (c *Config) TargetsFor(key RouteKey) []Target { return c.targetsOf(c.routeWithTargets(key)) }

// routeIndex is the index of the route that gives a call its targets.
type routeIndex int

// noRoute stands for operator.targets.
const noRoute routeIndex = -1

// routeWithTargets returns the first matching route that has a list of targets, or noRoute.
func (c *Config) routeWithTargets(key RouteKey) routeIndex {
	return routeIndex(slices.IndexFunc(c.Routes, func(r Route) bool { return r.Targets != nil && r.matches(key) }))
}

func (c *Config) targetsOf(route routeIndex) []Target {
	if route == noRoute {
		return c.Operator.Targets
	}
	return c.Routes[route].Targets
}

// MayPickUp reports whether a person at the console may take a call that has these targets.
func MayPickUp(targets []Target) bool { return len(targets) == 0 || HasConsole(targets) }

// HasConsole reports whether one of the targets is the console.
func HasConsole(targets []Target) bool {
	return slices.ContainsFunc(targets, func(t Target) bool { return t.Console })
}

// HandsBack reports whether a call is handed back. The first matching route that has targets or hand_back decides.
func (c *Config) HandsBack(key RouteKey) bool {
	for _, r := range c.Routes {
		if (r.HandBack || r.Targets != nil) && r.matches(key) {
			return r.HandBack
		}
	}
	return false
}

// AllTargets returns the default targets, followed by the targets of every route.
func (c *Config) AllTargets() []Target {
	all := slices.Clip(c.Operator.Targets)
	for _, r := range c.Routes {
		all = append(all, r.Targets...)
	}
	return all
}

// IsOnlyForTests reports whether target is configured, and appears only in routes that match nothing but test calls.
func (c *Config) IsOnlyForTests(target Target) bool {
	isTarget := func(t Target) bool { return t.Name() == target.Name() }
	takesRealCalls := func(r Route) bool {
		return slices.ContainsFunc(r.Targets, isTarget) && !slices.Equal(r.Kind, []event.Kind{event.Test})
	}
	isDefault := slices.ContainsFunc(c.Operator.Targets, isTarget)
	return slices.ContainsFunc(c.AllTargets(), isTarget) && !isDefault && !slices.ContainsFunc(c.Routes, takesRealCalls)
}

// TargetNames returns the names of AllTargets, each once.
func (c *Config) TargetNames() (names []string) {
	for _, t := range c.AllTargets() {
		if !slices.Contains(names, t.Name()) {
			names = append(names, t.Name())
		}
	}
	return names
}

// Servers returns the IP addresses of the servers that we call or register with.
// It leaves out servers that have a DNS name.
func (c *Config) Servers() map[netip.Addr]bool {
	servers := map[netip.Addr]bool{}
	add := func(uri sip.URI) {
		if address, ok := uri.Address(); ok {
			servers[address.AddrPort.Addr()] = true
		}
	}
	for _, t := range c.knownAddresses() {
		add(t.Server())
	}
	for _, t := range c.Trunks {
		add(t.URI)
	}
	for _, r := range c.Registrations {
		add(r.URI)
	}
	return servers
}

// Server returns where the target's INVITE goes.
func (t Target) Server() sip.URI {
	if t.Via.IsZero() {
		return t.URI
	}
	return t.Via
}

// Trunk returns the trunk with this name, or nil.
func (c *Config) Trunk(name string) *Trunk {
	return c.firstTrunk(func(t Trunk) bool { return t.Name == name })
}

// TrunkOf returns the trunk that calls from ip belong to, or nil if ip is unknown.
// If no trunk is configured, loopback counts as a trunk without a name.
func (c *Config) TrunkOf(ip netip.Addr) *Trunk {
	if len(c.Trunks) == 0 && ip.IsLoopback() {
		return &Trunk{priority: c.Assume.CallBackPriority}
	}
	return c.firstTrunk(func(t Trunk) bool {
		return slices.ContainsFunc(t.Addresses, func(n Network) bool { return n.Contains(ip.WithZone("")) })
	})
}

// CallBackTrunk returns the named trunk if it has a URI for call-backs.
// Otherwise it returns the first trunk that has such a URI, or nil.
func (c *Config) CallBackTrunk(name string) *Trunk {
	if t := c.Trunk(name); t != nil && !t.URI.IsZero() {
		return t
	}
	return c.firstTrunk(func(t Trunk) bool { return !t.URI.IsZero() })
}

// trunkTimeout is how long a trunk may leave a call-back's INVITE without any response.
const trunkTimeout = 8 * time.Second

// CallBack returns the invitation that calls number back through the trunk.
func (t *Trunk) CallBack(number, phoneContext string) sip.Invitation {
	return sip.Invitation{
		Target:      t.URI.WithLocalNumber(number, phoneContext),
		Caller:      sip.Identity{Number: t.CallerID},
		TakesData:   true,
		Secure:      t.SRTP,
		Credentials: t.Credentials(),
		Patience:    trunkTimeout,
		Headers:     t.priority.Headers(),
	}
}

func (c *Config) firstTrunk(match func(Trunk) bool) *Trunk {
	if i := slices.IndexFunc(c.Trunks, match); i >= 0 {
		return &c.Trunks[i]
	}
	return nil
}
