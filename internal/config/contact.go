package config

import (
	"fmt"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// Limits on the contacts.
const (
	maxContacts    = 1000
	maxContactName = 64 // in characters
)

// Contact is somebody whom a call-taker may add to a call. A contact is never rung unasked.
type Contact struct {
	Name   string `yaml:"name"`
	Number string `yaml:"number,omitempty"` // in place of a URI; it is dialled through a trunk
	// TakesCalls says that a caller may be handed over to the contact.
	TakesCalls bool `yaml:"takes_calls,omitempty"`
	// Target is not embedded, because a contact would then be read from a bare URI, as a target is.
	Target Target `yaml:",inline"`
}

// Reach says how to ring a callee.
type Reach struct {
	Target     Target
	TakesCalls bool
	// CallerID is our own number at the trunk through which the callee is rung, or "".
	CallerID string
}

// UnknownContactError is the name of a contact that the settings do not have.
type UnknownContactError string

func (name UnknownContactError) Error() string {
	return fmt.Sprintf("there is no contact named %q", string(name))
}

// Reach returns how to ring a callee. Its error is an UnknownContactError or a ForbiddenNumberError.
func (c *Config) Reach(callee event.Callee) (Reach, error) {
	switch {
	case callee.User != "":
		return Reach{Target: Target{Console: true}, TakesCalls: true}, nil
	case callee.Number != "":
		trunk := c.trunkThatDials(callee.Number)
		if trunk == nil {
			return Reach{}, ForbiddenNumberError(callee.Number)
		}
		return trunk.reach(callee.Number, Target{}), nil
	}
	i := slices.IndexFunc(c.Contacts, func(contact Contact) bool { return contact.Name == callee.Contact })
	if i < 0 {
		return Reach{}, UnknownContactError(callee.Contact)
	}
	return c.reachContact(c.Contacts[i])
}

// FindContact returns the contact whose name a person has typed or pasted. Reach needs that contact's exact name.
func (c *Config) FindContact(typed string) (_ Contact, found bool) {
	folded := foldName(typed)
	i := slices.IndexFunc(c.Contacts, func(contact Contact) bool { return foldName(contact.Name) == folded })
	if i < 0 {
		return Contact{}, false
	}
	return c.Contacts[i], true
}

// foldName gives the same result for names that differ only in letter case, in spaces, or in how accents are encoded.
func foldName(name string) string {
	return strings.Join(strings.Fields(strings.ToLower(norm.NFC.String(name))), " ")
}

// reachContact needs no pattern for a contact's number. If no pattern matches, the first trunk with a URI dials the number.
func (c *Config) reachContact(contact Contact) (Reach, error) {
	reach := Reach{Target: contact.Target}
	if contact.Number != "" {
		trunk := c.trunkThatDials(contact.Number)
		if trunk == nil {
			trunk = c.CallBackTrunk("")
		}
		if trunk == nil {
			return Reach{}, ForbiddenNumberError(contact.Number)
		}
		reach = trunk.reach(contact.Number, contact.Target)
	}
	reach.TakesCalls = contact.TakesCalls
	return reach, nil
}

// TakesNoCalls reports whether an address is known only as that of a contact without takes_calls, such as an interpreter.
func (c *Config) TakesNoCalls(address Target) bool {
	if _, isTarget := c.TargetNamed(address.Name()); isTarget {
		return false
	}
	isContact := false
	for _, contact := range c.Contacts {
		reach, err := c.reachContact(contact)
		hasAddress := err == nil && reach.Target.Name() == address.Name()
		hasNumber := contact.Number != "" && contact.Number == address.URI.User() // Any PBX can dial the number.
		if !hasAddress && !hasNumber {
			continue
		}
		if contact.TakesCalls {
			return false
		}
		isContact = true
	}
	return isContact
}

// knownAddresses returns all targets, followed by the address and settings with which each contact is rung.
// It is for recognising an address. Only AllTargets may be rung unasked, or probed.
func (c *Config) knownAddresses() []Target {
	all := c.AllTargets()
	for _, contact := range c.Contacts {
		if reach, err := c.reachContact(contact); err == nil {
			all = append(all, reach.Target)
		}
	}
	return all
}

// completeContacts checks the contacts, and turns their numbers into plain digits.
func (c *Config) completeContacts(k *checker) {
	k.require(len(c.Contacts) <= maxContacts, "contacts", "has %d contacts; the most is %d", len(c.Contacts), maxContacts)
	targetNames := append(c.TargetNames(), event.Console)
	seen := map[string]bool{}
	for i := range c.Contacts {
		contact := &c.Contacts[i]
		key := fmt.Sprintf("contacts[%d]", i)
		contact.Name = strings.TrimSpace(contact.Name)
		k.checkContactName(key+".name", contact.Name, targetNames)
		folded := foldName(contact.Name)
		k.require(folded == "" || !seen[folded], key+".name", "%q names an earlier contact too; choose another", contact.Name)
		seen[folded] = true

		switch target := contact.Target; {
		case target.Console:
			k.require(false, key+".console", "is not for a contact, as a colleague at the console is rung by name; write a uri or a number")
		case target.URI.IsZero() == (contact.Number == ""):
			k.require(false, key, "needs either a uri or a number; write it like uri: sip:ambulance@192.0.2.10, or number: 0144")
		case contact.Number != "":
			c.completeContactNumber(k, key, contact)
		default:
			k.checkTarget(key, target)
			c.warnOfLoop("contact", target)
		}
	}
}

// checkContactName keeps a contact apart from the targets, because events name both in the same field.
func (k *checker) checkContactName(key, name string, targetNames []string) {
	namesTarget := slices.ContainsFunc(targetNames, func(target string) bool { return strings.EqualFold(target, name) })
	k.require(name != "", key, "is missing; write the name that call-takers see, such as Ambulance")
	k.require(utf8.RuneCountInString(name) <= maxContactName, key, "has more than %d characters; shorten it", maxContactName)
	k.require(!strings.ContainsFunc(name, unicode.IsControl), key, "has a line break or another control character; write it on one line")
	namesSide := strings.EqualFold(name, string(event.CallerSide)) || strings.EqualFold(name, string(event.OperatorSide))
	k.require(!namesSide, key, "%q would be mistaken for the call's own %s in typed text; choose another", name, strings.ToLower(name))
	k.require(name == "" || !namesTarget, key, "%q is the name of a target; choose another", name)
}

func (c *Config) completeContactNumber(k *checker, key string, contact *Contact) {
	number, err := telephony.ParseNumber(contact.Number)
	k.require(err == nil, key+".number", "%q %v", contact.Number, err)
	contact.Number = number

	k.require(c.CallBackTrunk("") != nil, key+".number", "needs a trunk to dial it; give one of trunks a uri, or give the contact a uri in place of its number")
	k.require(contact.Target.Via.IsZero(), key+".via", "does not go with a number, which is sent to the trunk's uri; remove it, or give the contact a uri")
	k.require(contact.Target.Login == Login{}, key, "has a username or a password, but a number is dialled with the trunk's login; remove them")
	k.checkSilence(key, contact.Target)
}
