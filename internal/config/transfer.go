package config

import (
	"slices"
	"strings"

	"example.com/psap-sip/sip"
)

// A transfer, a redirection or an INVITE with Replaces names a SIP address.
// The methods in this file decide which target's or contact's settings apply to that address.

// FindTarget returns the configured target or contact at uri, which is an address that the target from has referred to.
// A URI without a host matches only a target on the same server as from.
func (c *Config) FindTarget(from Target, uri sip.URI) (_ Target, found bool) {
	return findTarget(c.knownAddresses(), func(t Target) bool {
		return !t.Console && t.URI.Names(uri) && (uri.Host() != "" || t.Server().Names(from.Server()))
	})
}

// TargetNamed returns the configured target with this name, if there is one.
func (c *Config) TargetNamed(name string) (_ Target, found bool) {
	return findTarget(c.AllTargets(), func(t Target) bool { return t.Name() == name })
}

// findTarget returns the first target that matches. The result has Confirm set if any matching target has it set.
func findTarget(targets []Target, matches func(Target) bool) (_ Target, found bool) {
	i := slices.IndexFunc(targets, matches)
	if i < 0 {
		return Target{}, false
	}
	first := targets[i]
	first.Confirm = slices.ContainsFunc(targets, func(t Target) bool { return t.Confirm && matches(t) })
	return first, true
}

// TransferTarget returns the target for a call that an operator at the target from transfers to uri. A configured target
// or contact keeps its own settings. Any other address inherits those settings of from that are safe and likely to apply.
func (c *Config) TransferTarget(from Target, uri sip.URI) Target {
	to, found := c.FindTarget(from, uri)
	if !found {
		to = from.inheritedBy(uri)
		to.Confirm = to.Confirm || c.MayBeQueue(uri)
	}
	return to
}

// ReplacingTarget returns the target of a party that takes over a leg with Replaces, given the From and Contact of its
// INVITE. A PBX may write anything in these headers, so they can turn Confirm on, but never off.
func (c *Config) ReplacingTarget(replaced Target, from, contact sip.URI) Target {
	to := replaced
	needsConfirm := replaced.Confirm || c.isOtherServerWithQueue(replaced, contact)
	for _, uri := range []sip.URI{from, contact} {
		if target, found := c.FindTarget(replaced, uri); found {
			to = target
		}
		needsConfirm = needsConfirm || c.MayBeQueue(uri)
	}
	to.Confirm = needsConfirm
	return to
}

// isOtherServerWithQueue reports whether uri may be on the server of a target with
// Confirm, and is not on the server of known.
func (c *Config) isOtherServerWithQueue(known Target, uri sip.URI) bool {
	return !mayBeSameServer(known.Server(), uri) && slices.ContainsFunc(c.knownAddresses(), func(t Target) bool {
		return t.Confirm && mayBeSameServer(t.Server(), uri)
	})
}

// inheritedBy returns a target for uri, which is not configured.
// The target inherits those settings of t that are safe and likely to apply.
func (t Target) inheritedBy(uri sip.URI) Target {
	to := t
	to.URI = uri
	switch host := uri.Host(); {
	case host == "": // a number, which only the operator's own PBX can route
		to.Via = t.Server()
	case t.Via.IsZero() && !strings.EqualFold(host, t.URI.Host()):
		to = Target{URI: uri, SRTP: t.SRTP && uri.Secure()}
	}
	if t.Server().Secure() && !to.Server().Secure() { // the SRTP key would be sent without TLS
		to.SRTP = false
	}
	return to
}

// MayBeQueue reports whether uri, which is not a configured target, may be another spelling of a target or contact with
// Confirm. In doubt it returns true: a needless key press costs an operator a moment, but a queue that is mistaken
// for a person leaves the caller without help.
func (c *Config) MayBeQueue(uri sip.URI) bool {
	// Any PBX can dial a contact's number, so the number counts on every server.
	isQueuesNumber := slices.ContainsFunc(c.Contacts, func(contact Contact) bool {
		return contact.Target.Confirm && contact.Number != "" && contact.Number == uri.User()
	})
	return isQueuesNumber || slices.ContainsFunc(c.knownAddresses(), func(t Target) bool {
		sameUser := t.Confirm && !t.Console && t.URI.User() == uri.User()
		return sameUser && (t.URI.Names(uri) || mayBeSameServer(t.Server(), uri))
	})
}

// mayBeSameServer reports whether two URIs may lead to the same server.
// It does not use DNS, so it assumes that a host name may resolve to any IP address.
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
