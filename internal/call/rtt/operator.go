package rtt

import (
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
)

// Operator is the operator who has the caller. Its Leg is nil if there is none.
type Operator struct {
	Leg    leg.Leg
	Target string
}

// beginOperator makes a member the operator who types now. Each operator begins on a new line.
// The operators share one side of the transcript, and its limit.
func (c *Conversation) beginOperator(m *member, target string) {
	last := c.lastOperator
	if last != nil && last == m.typist && !last.hasLeft && last.author.Target == target {
		return
	}
	if last != nil {
		c.endLine(last)
		c.retire(last)
	}
	m.typist = &typist{
		name:   operatorsName,
		author: event.Author{Side: event.OperatorSide, Target: target, By: m.leg.Person()},
		side:   &c.fromOperators,
	}
	c.lastOperator = m.typist
}
