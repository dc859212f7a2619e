package simulation

import (
	"cmp"
	"fmt"
	"net/netip"
	"strings"
	"time"
)

// callee is whom an operator asks the API to ring. Exactly one field is set.
type callee struct {
	Contact string `json:"contact,omitempty"`
	Number  string `json:"number,omitempty"`
	User    string `json:"user,omitempty"`
}

func (k callee) String() string { return cmp.Or(k.Contact, k.Number, k.User) }

// The names of the contacts. Only the first two take calls.
const (
	ambulance   = "ambulance"
	police      = "police"
	interpreter = "interpreter"
	towTruck    = "tow truck"
)

const (
	dialPattern     = "0800*"
	towTruckNumber  = "0800123"
	forbiddenNumber = "0900123"
)

// directory is the PBXs outside the centre, which an operator may add to a call. None of them is a target.
type directory struct {
	ambulance, police, interpreter *pbx
	// outside is the trunk through which the node dials numbers, with all the phones behind that trunk.
	outside *pbx
}

// openDirectory gives the settings their contacts. It must be called before the node starts.
func (w *world) openDirectory() *directory {
	open := func(name string, n byte) *pbx {
		p := w.newPBXAt(name, netip.AddrFrom4([4]byte{127, 77, 3, n}))
		p.isContact = true
		p.seats = 2
		return p
	}
	w.directory = &directory{open(ambulance, 1), open(police, 2), open(interpreter, 3), open("outside", 4)}
	return w.directory
}

// all returns the directory's PBXs. A nil directory has none.
func (d *directory) all() []*pbx {
	if d == nil {
		return nil
	}
	return []*pbx{d.ambulance, d.police, d.interpreter, d.outside}
}

// pbxAt returns the directory's PBX that an agent belongs to, or nil.
func (d *directory) pbxAt(a *agent) *pbx {
	for _, p := range d.all() {
		if p.agent == a {
			return p
		}
	}
	return nil
}

// pbxOf returns the PBX at which a callee is rung, or nil for a colleague.
func (d *directory) pbxOf(k callee) *pbx {
	switch {
	case k.User != "":
		return nil
	case k.Contact == ambulance:
		return d.ambulance
	case k.Contact == police:
		return d.police
	case k.Contact == interpreter:
		return d.interpreter
	}
	return d.outside
}

func (k callee) takesCalls() bool {
	return k.User != "" || k.Contact == ambulance || k.Contact == police
}

// contactsYAML returns the items of the setting "contacts".
func (d *directory) contactsYAML() string {
	if d == nil {
		return ""
	}
	items := []string{
		fmt.Sprintf("{name: %s, uri: '%s'}", interpreter, d.interpreter.target()),
		fmt.Sprintf("{name: %s, number: '%s'}", towTruck, towTruckNumber),
	}
	for _, p := range []*pbx{d.ambulance, d.police} {
		items = append(items, fmt.Sprintf("{name: %s, uri: '%s', takes_calls: true, confirm: %t, gateway: %t}", p.name, p.target(), p.confirm, p.gateway))
	}
	return strings.Join(items, ", ")
}

// trunkYAML returns the trunk that dials numbers, as a further item of the setting "trunks".
func (d *directory) trunkYAML() string {
	if d == nil {
		return ""
	}
	p := d.outside
	return fmt.Sprintf(", {name: outside, addresses: ['%v'], uri: 'sip:%v;transport=%s', dial: ['%s']}", p.address.Addr(), p.address, p.transport(), dialPattern)
}

type partyID string

// party is somebody whom the node has agreed to add to a call.
type party struct {
	callee
	id      partyID
	call    *call
	addedAt time.Duration
	leg     *leg // nil until the INVITE has arrived, or the colleague has answered

	dropped bool
	// tookOver says that the API has shown the party as the call's operator.
	tookOver bool
	// keysDue are the keys that the API has accepted for the party, and that the node has not sent yet.
	keysDue      []byte
	keysDeadline time.Duration
}

// becomeParty makes a new leg the leg of a party. p is nil for an operator's leg.
func (l *leg) becomeParty(p *party) {
	if p != nil {
		l.party = p
		l.name += " (" + p.String() + ")"
		p.leg = l
	}
}

// isParty reports whether the leg was added to its call, and has not become the operator's leg since.
func (l *leg) isParty() bool { return l.party != nil && !l.party.tookOver }

// takesCalls reports whether the leg's person may have a caller. An interpreter may not.
func (l *leg) takesCalls() bool { return l.party == nil || l.party.takesCalls() }
