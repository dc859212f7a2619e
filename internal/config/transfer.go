package config

import (
	"slices"
	"strings"

	"example.com/psap-sip/sip"
)

// A transfer, a redirection or an INVITE with Replaces names an address. These methods say which settings apply there.

// TargetAt returns the configured target that one target means by an address, if there is one.
func (c *Config) TargetAt(from Target, uri sip.URI) (_ Target, found bool) {
	return c.findTarget(func(t Target) bool {
		return !t.Console && t.URI.Names(uri) && (uri.Host() != "" || t.Server().Names(from.Server()))
	})
}

// TargetNamed returns the configured target of a name, if there is one.
func (c *Config) TargetNamed(name string) (_ Target, found bool) {
	return c.findTarget(func(t Target) bool { return t.Name() == name })
}

// findTarget returns the first target that matches. It has confirm if any that matches has.
func (c *Config) findTarget(matches func(Target) bool) (_ Target, found bool) {
	targets := c.AllTargets()
	i := slices.IndexFunc(targets, matches)
	if i < 0 {
		return Target{}, false
	}
	first := targets[i]
	first.Confirm = slices.ContainsFunc(targets, func(t Target) bool { return t.Confirm && matches(t) })
	return first, true
}

// TransferTarget returns the target to which an operator on another transfers a call. One
// that is configured has its own settings. Otherwise only what is safe and likely carries over.
func (c *Config) TransferTarget(from Target, uri sip.URI) Target {
	to, found := c.TargetAt(from, uri)
	if !found {
		to = from.inheritedBy(uri)
		to.Confirm = to.Confirm || c.MayBeQueue(uri)
	}
	return to
}

// ReplacingTarget returns the target of a party that takes a leg over with Replaces, by the From and the Contact of its INVITE.
// A PBX may write anything there, so those can bring the need for a confirmation, and never take it away.
func (c *Config) ReplacingTarget(replaced Target, from, contact sip.URI) Target {
	to, needsConfirm := replaced, replaced.Confirm || c.isOtherServerWithQueue(replaced, contact)
	for _, uri := range []sip.URI{from, contact} {
		if target, found := c.TargetAt(replaced, uri); found {
			to = target
		}
		needsConfirm = needsConfirm || c.MayBeQueue(uri)
	}
	to.Confirm = needsConfirm
	return to
}

// isOtherServerWithQueue reports whether an address is at the server of a target with confirm, and not at the known target's.
func (c *Config) isOtherServerWithQueue(known Target, uri sip.URI) bool {
	return !mayBeSameServer(known.Server(), uri) && slices.ContainsFunc(c.AllTargets(), func(t Target) bool {
		return t.Confirm && mayBeSameServer(t.Server(), uri)
	})
}

// inheritedBy returns a target that is not configured, with those of t's settings that are safe and likely.
func (t Target) inheritedBy(uri sip.URI) Target {
	to := t
	to.URI = uri
	switch host := uri.Host(); {
	case host == "": // a number, which only the operator's own PBX can route
		to.Via = t.Server()
	case t.Via.IsZero() && !strings.EqualFold(host, t.URI.Host()):
		to = Target{URI: uri, SRTP: t.SRTP && uri.Secure()}
	}
	if t.Server().Secure() && !to.Server().Secure() { // the key would leave in the clear
		to.SRTP = false
	}
	return to
}

// MayBeQueue reports whether an address that no target has may be another spelling of a target with confirm. It errs
// towards yes: a needless key costs an operator a moment, and a queue that is taken for a person costs the caller.
func (c *Config) MayBeQueue(uri sip.URI) bool {
	return slices.ContainsFunc(c.AllTargets(), func(t Target) bool {
		sameUser := t.Confirm && !t.Console && t.URI.User() == uri.User()
		return sameUser && (t.URI.Names(uri) || mayBeSameServer(t.Server(), uri))
	})
}

// mayBeSameServer asks no DNS, so a name may be that of any IP address.
func mayBeSameServer(a, b sip.URI) bool {
	first, firstIsIP := a.Address()
	second, secondIsIP := b.Address()
	switch {
	case firstIsIP && secondIsIP:
		return first.AddrPort == second.AddrPort
	case firstIsIP || secondIsIP:
		return a.Host() != "" && b.Host() != ""
	}
	return a.Host() != "" && strings.EqualFold(a.Host(), b.Host())
}
