package config

import (
	"fmt"
	"path"
	"slices"

	"example.com/psap-sip/internal/event"
)

// Contact is somebody whom a call-taker may add to a call. A contact is never rung unasked.
type Contact struct {
	Name   string `yaml:"name"`
	Number string `yaml:"number,omitempty"` // in place of a URI; it is dialled through a trunk
	// TakesCalls says that a caller may be handed over to the contact.
	TakesCalls bool `yaml:"takes_calls,omitempty"`
	Target     `yaml:",inline"`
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

// ForbiddenNumberError is a number that no trunk may dial.
type ForbiddenNumberError string

func (number ForbiddenNumberError) Error() string {
	return fmt.Sprintf("no trunk may dial %s; an admin can allow it with a pattern in the trunk's dial setting", string(number))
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

// trunkThatDials returns the first trunk that has a pattern for a number, or nil.
func (c *Config) trunkThatDials(number string) *Trunk {
	return c.firstTrunk(func(t Trunk) bool {
		return slices.ContainsFunc(t.Dial, func(pattern string) bool {
			matches, _ := path.Match(pattern, number)
			return matches
		})
	})
}

// reach returns how to ring a number through the trunk. The target has the settings that the trunk does not decide.
func (t *Trunk) reach(number string, target Target) Reach {
	target.URI = t.URI.WithLocalNumber(number, "")
	target.SRTP = target.SRTP || t.SRTP
	target.Latch = slices.Concat(target.Latch, t.Latch)
	target.Login = t.Login
	return Reach{Target: target, CallerID: t.CallerID}
}
