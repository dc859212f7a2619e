package console

import (
	"cmp"
	"slices"
	"strings"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/sip"
)

// targetLabels puts the names of targets, which are SIP addresses, into words that a call-taker can read.
type targetLabels struct{ settings *config.Config }

// addressOf returns the address that a name is, if it is one. The name of a person or a contact is not an address.
func addressOf(name string) (uri sip.URI, isAddress bool) {
	scheme, _, _ := strings.Cut(name, ":")
	if scheme != "sip" && scheme != "sips" {
		return uri, false
	}
	return uri, uri.UnmarshalText([]byte(name)) == nil
}

// of returns the name of the contact that has a target's address. Otherwise it returns the shortest part of
// the address that tells the target from the other targets. A name that is not an address is returned as it is.
func (t targetLabels) of(name string) string {
	uri, isAddress := addressOf(name)
	if !isAddress {
		return name
	}
	for _, contact := range t.settings.Contacts {
		if contact.Target.Name() == name {
			return contact.Name
		}
	}
	for _, label := range []func(sip.URI) string{userOrHost, userAndHost} {
		isAlike := func(other config.Target) bool {
			return !other.Console && other.Name() != name && label(other.URI) == label(uri)
		}
		if !slices.ContainsFunc(t.settings.AllTargets(), isAlike) {
			return label(uri)
		}
	}
	_, withoutScheme, _ := strings.Cut(name, ":")
	return withoutScheme
}

func userOrHost(uri sip.URI) string { return cmp.Or(uri.User(), uri.Host()) }

func userAndHost(uri sip.URI) string {
	if uri.User() == "" {
		return uri.Host()
	}
	return uri.User() + " (" + uri.Host() + ")"
}

// inEvents returns a copy of a call whose events have labels in place of addresses.
func (t targetLabels) inEvents(d *calls.Detail) *calls.Detail {
	labelled := *d
	labelled.Events = slices.Clone(d.Events)
	labels := map[string]string{}
	for i, e := range d.Events {
		if _, isKnown := labels[e.Target]; !isKnown {
			labels[e.Target] = t.of(e.Target)
		}
		labelled.Events[i].Target = labels[e.Target]
	}
	return &labelled
}

// operator returns the name of the person, the contact or the target that has a call's caller.
func (t targetLabels) operator(s *event.Status) string {
	if s.Operator == event.Console {
		return s.AnsweredBy
	}
	return t.of(s.Operator)
}
