package rtt

import (
	"fmt"
	"slices"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/call/transcript"
	"example.com/psap-sip/internal/event"
)

// Join says that a leg that was given to AddOperator has answered as a party.
// From now on the party reads what all others type, and all others read what the party types.
func (c *Conversation) Join(l leg.Leg, party event.PartyID, callee event.Callee) {
	m := c.find(l)
	if m == nil || m.hasJoined() {
		return
	}
	// The target lets a node that knows nothing of parties keep their lines apart.
	author := event.Author{Side: event.OperatorSide, Target: callee.Label(), Party: party, Callee: callee}
	if callee.User != "" {
		author.Target = event.Console
		author.By = callee.User
		m.canType = true
	}
	m.isParty = true
	m.typist = &typist{name: c.nameParty(callee), author: author, side: new(transcript.Side)}
}

// Promote says that a party has become the operator. It keeps its name, on the screens and in the record.
func (c *Conversation) Promote(l leg.Leg) {
	m := c.find(l)
	if m == nil || !m.isParty {
		return
	}
	c.shareScreens() // The screens may show an earlier operator's text, which the party must not erase.
	m.isParty = false
	c.bridged = Operator{Leg: l}
}

// nameParty returns the name by which readers know a party that joins.
func (c *Conversation) nameParty(callee event.Callee) string {
	switch {
	case callee.Contact != "":
		return callee.Contact
	case callee.User != "":
		c.colleagues++
		return fmt.Sprint(operatorsName, " ", 1+c.colleagues)
	default:
		c.numbers++
		return fmt.Sprint(partysName, " ", c.numbers)
	}
}

// hasJoined reports whether the member has joined as a party. It may have become the operator since.
func (m *member) hasJoined() bool { return m.typist != nil && m.typist.author.Party != "" }

func (c *Conversation) hasTypingParty() bool {
	return slices.ContainsFunc(c.members, func(m *member) bool { return m.isParty && m.canType })
}

// renewParty gives a party a new typist with the same names, who begins a new line.
func (c *Conversation) renewParty(m *member) {
	last := m.typist
	if c.caller.media.HasText() {
		c.endLine(last)
	}
	c.retire(last)
	m.typist = &typist{name: last.name, author: last.author, side: last.side}
}
