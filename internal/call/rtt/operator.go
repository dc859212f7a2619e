package rtt

import (
	"net/netip"
	"strings"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/call/transcript"
	"example.com/psap-sip/internal/event"
)

// Operator is the operator who has the caller. Its Leg is nil if there is none.
type Operator struct {
	Leg    leg.Leg
	Target string
}

// operator is what a conversation knows of an operator's leg.
type operator struct {
	leg     leg.Leg
	offered bool // We have offered text to the leg.
	reads   bool // The leg gets what the caller types.
	// screen is the address to which the caller's text has gone. Another address may belong to another person.
	screen netip.AddrPort
	// unsent is what the operator has typed while not having the caller, or while the caller had no text.
	unsent string
}

// maxUnsent limits operator.unsent, in octets. A longer text ends in a mark for lost text.
const maxUnsent = 4096

func (o *operator) keepUnsent(text string) {
	const lossMark = string(event.LossMark)
	if len(o.unsent)+len(text) <= maxUnsent {
		o.unsent += text
	} else if !strings.HasSuffix(o.unsent, lossMark) {
		o.unsent += lossMark
	}
}

// relayFromOperators serves the text stream of every operator.
func (c *Conversation) relayFromOperators(now time.Time) {
	for _, o := range c.operators {
		if m := o.leg.Media(); m.HasText() {
			c.relayFrom(o, m.Text.Exchange(now))
		}
	}
}

// relayFrom sends an operator's text to the caller, or keeps it until the operator has the caller.
// A colleague may begin to type before the transfer is complete.
func (c *Conversation) relayFrom(o *operator, typed string) {
	if o.leg != c.bridged.Leg || !c.caller.HasText() {
		o.keepUnsent(typed)
		return
	}
	c.sendToCaller(c.bridged, o.unsent+typed)
	o.unsent = ""
}

// TypeFromConsole sends the caller what an operator has typed in a browser.
func (c *Conversation) TypeFromConsole(from Operator, text string) {
	c.sendToCaller(from, transcript.ToWire(text))
}

// sendToCaller relays and records an operator's text. Each operator begins on a new line.
func (c *Conversation) sendToCaller(from Operator, text string) {
	if text == "" || !c.caller.HasText() {
		return
	}
	if from != c.typist || c.typistHasLeft {
		c.typistHasLeft = false
		if c.fromOperator.InLine() {
			c.sendToCaller(c.typist, transcript.ToWire("\n"))
		}
		c.record("", c.fromOperator.Flush())
		c.typist = from
		c.typistsName = from.Leg.Person()
	}
	c.fromOperator.Typed(text)
	c.caller.Text.Write(text)
}
