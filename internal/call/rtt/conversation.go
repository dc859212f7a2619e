// Package rtt relays and records the real-time text of one call (RFC 4103, ITU-T T.140).
//
// Text never depends on the modem or on the handover, and neither of those depends on text.
package rtt

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/call/transcript"
	"example.com/psap-sip/internal/event"
)

// Conversation is what is typed in one call. Only the goroutine of the call's loop may use it.
// The zero value is ready for SetCaller.
type Conversation struct {
	// OnDropped, if not nil, is called when an operator's leg ends with text that could not go to the caller.
	OnDropped func()

	caller    *leg.Media
	operators []*operator
	bridged   Operator // The operator who had the caller at the last tick.

	expected  bool     // The caller has text, or is about to get it.
	began     bool     // The caller has had text.
	offeredTo []string // The targets that have had an INVITE with text.

	fromCaller    transcript.Side
	fromOperator  transcript.Side
	typist        Operator      // The operator who has typed last.
	typistHasLeft bool          // Another person may be on typist's leg.
	typistsName   string        // The person at typist's leg, or "".
	events        []event.Event // The events that have not been returned yet.
}

// SetCaller gives the conversation the caller's leg. It must be called before the first Tick.
func (c *Conversation) SetCaller(l leg.Leg) { c.caller = l.Media() }

// Expect says that the caller's leg is being set up with text.
func (c *Conversation) Expect() { c.expected = true }

// OfferInInvite decides whether the next INVITE to a target offers text.
//
// Only the first INVITE to a target offers text, because the offer may be the reason why a target
// is busy or does not respond. A later leg is offered text by re-INVITE once it has the caller.
func (c *Conversation) OfferInInvite(target string) bool {
	if !c.expected || slices.Contains(c.offeredTo, target) {
		return false
	}
	c.offeredTo = append(c.offeredTo, target)
	return true
}

// AddOperator gives the conversation an operator's leg. Offered says whether the leg's INVITE has offered text.
func (c *Conversation) AddOperator(l leg.Leg, offered bool) {
	c.operators = append(c.operators, &operator{leg: l, offered: offered})
}

// RemoveOperator stops all text to and from an operator's leg. The operator's last words may have arrived together with the hang-up.
func (c *Conversation) RemoveOperator(l leg.Leg) {
	o := c.find(l)
	if o == nil {
		return
	}
	c.relayFrom(o, l.Media().LastText)
	if o.unsent != "" && c.OnDropped != nil {
		c.OnDropped()
	}
	c.operators = slices.DeleteFunc(c.operators, func(o *operator) bool { return o.leg == l })
}

// ChangePerson says that another person may be on an operator's leg now.
// That person gets all that the caller has typed, and begins a new line.
func (c *Conversation) ChangePerson(l leg.Leg) {
	if o := c.find(l); o != nil {
		o.reads = false
		o.offered = false
		if m := l.Media(); m.HasText() {
			m.Text.ExpectNewSender()
		}
		c.typistHasLeft = c.typistHasLeft || l == c.typist.Leg
	}
}

// Tick relays what has been typed since the last tick, and returns the events to record.
func (c *Conversation) Tick(now time.Time, bridged Operator) []event.Event {
	if !c.began && !c.caller.HasText() {
		c.relayFromOperators(now) // An operator may have text although the caller has declined it.
		return nil
	}
	if !c.began {
		c.began = true
		c.expected = true
		c.events = append(c.events, event.Event{Type: event.TextBegan})
	}
	c.bridged = bridged
	reader := c.find(bridged.Leg)
	if reader != nil {
		c.join(reader)
	}
	c.relayFromCaller(now, reader)
	c.relayFromOperators(now)
	return c.takeEvents(c.fromCaller.Tick(), c.fromOperator.Tick())
}

// find returns the operator that has a leg, or nil.
func (c *Conversation) find(l leg.Leg) *operator {
	for _, o := range c.operators {
		if o.leg == l {
			return o
		}
	}
	return nil
}

// join brings the operator who has the caller into the conversation. A leg
// without text is offered text. A leg with text gets all that the caller has typed so far.
func (c *Conversation) join(o *operator) {
	m := o.leg.Media()
	if screen := m.Negotiated.Text.Remote; o.reads && screen.IsValid() && screen != o.screen {
		c.ChangePerson(o.leg)
	}
	switch {
	case o.reads:
	case m.HasText():
		o.reads = true
		o.screen = m.Negotiated.Text.Remote
		m.Text.Write(c.fromCaller.Replay())
	case !o.offered:
		o.offered = true
		o.leg.OfferText()
	}
}

func (c *Conversation) relayFromCaller(now time.Time, reader *operator) {
	if !c.caller.HasText() {
		return
	}
	typed := c.caller.Text.Exchange(now)
	c.fromCaller.Typed(typed)
	if reader != nil && reader.reads {
		reader.leg.Media().Text.Write(typed)
	}
}

// Finish returns the events for all text that has not been recorded yet.
// The caller's last words may have arrived together with the hang-up.
func (c *Conversation) Finish(now time.Time) []event.Event {
	if c.caller.HasText() {
		c.fromCaller.Typed(c.caller.Text.Flush(now))
	}
	c.fromCaller.Typed(c.caller.LastText)
	return c.takeEvents(c.fromCaller.Flush(), c.fromOperator.Flush())
}

// takeEvents returns the waiting events, and an event for each side that has text to record.
func (c *Conversation) takeEvents(fromCaller, fromOperator string) []event.Event {
	c.record(fromCaller, fromOperator)
	events := c.events
	c.events = nil
	return events
}

func (c *Conversation) record(fromCaller, fromOperator string) {
	if fromCaller != "" {
		c.events = append(c.events, event.Event{Type: event.Typed, Side: event.CallerSide, Text: fromCaller})
	}
	if fromOperator != "" {
		c.events = append(c.events, event.Event{
			Type:   event.Typed,
			Side:   event.OperatorSide,
			Target: c.typist.Target,
			By:     c.typistsName,
			Text:   fromOperator,
		})
	}
}
