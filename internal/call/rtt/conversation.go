// Package rtt relays and records the real-time text of one call (RFC 4103, ITU-T T.140).
//
// Text between two people is relayed as it is. Once a party can type too, each reader's one stream carries
// the text of several typists, who take turns on lines of their own.
//
// Text never depends on the modem, on the handover or on hold, and none of those depends on text.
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
	// OnDropped, if not nil, is called when the leg of an operator or of a party ends with text that could not go to the caller.
	OnDropped func()

	caller  caller
	members []*member
	bridged Operator  // The operator who had the caller at the last tick.
	now     time.Time // The time of the last tick.

	expected  bool     // The caller has text, or is about to get it.
	began     bool     // The caller has had text.
	offeredTo []string // The targets that have had an INVITE with text.

	fromOperators transcript.Side
	lastOperator  *typist       // The operator who has typed last, or nil.
	colleagues    int           // How many colleagues have joined as parties.
	numbers       int           // How many dialled numbers have joined as parties.
	events        []event.Event // The events that have not been returned yet.
}

// caller is what a conversation knows of the caller's leg.
type caller struct {
	media  *leg.Media
	typist *typist
	screen screen
}

// SetCaller gives the conversation the caller's leg. It must be called before the first Tick.
func (c *Conversation) SetCaller(l leg.Leg) {
	c.caller.media = l.Media()
	if c.caller.typist == nil {
		c.caller.typist = &typist{name: callersName, author: event.Author{Side: event.CallerSide}, side: new(transcript.Side)}
	}
}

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

// AddOperator gives the conversation the leg of an operator or of a party. Offered says whether the leg's INVITE has offered text.
func (c *Conversation) AddOperator(l leg.Leg, offered bool) {
	c.members = append(c.members, &member{leg: l, offered: offered})
}

// RemoveOperator stops all text to and from the leg of an operator or of a party. The last words may have arrived together with the hang-up.
func (c *Conversation) RemoveOperator(l leg.Leg) {
	m := c.find(l)
	if m == nil {
		return
	}
	m.canType = m.canType || l.Media().LastText != ""
	c.relayFrom(m, l.Media().LastText)
	if m.unsent != "" && c.OnDropped != nil {
		c.OnDropped()
	}
	if m.hasJoined() {
		c.retire(m.typist)
	} else if m.typist != nil {
		m.typist.hasLeft = true
	}
	c.members = slices.DeleteFunc(c.members, func(other *member) bool { return other == m })
}

// ChangePerson says that another person may be on the leg of an operator or of a party now.
// That person gets all that the caller has typed, and begins a new line.
func (c *Conversation) ChangePerson(l leg.Leg) {
	m := c.find(l)
	if m == nil {
		return
	}
	m.screen = nil
	m.offered = false
	if media := l.Media(); media.HasText() {
		media.Text.ExpectNewSender()
	}
	if m.hasJoined() {
		c.renewParty(m)
	} else if m.typist != nil {
		m.typist.hasLeft = true
	}
}

// TypeFromConsole relays what an operator, or a colleague who is a party, has typed in a browser.
func (c *Conversation) TypeFromConsole(from Operator, text string) {
	if m := c.find(from.Leg); m != nil && c.caller.media.HasText() {
		c.relayAs(m, from.Target, transcript.ToWire(text))
	}
}

// Tick relays what has been typed since the last tick, and returns the events to record.
func (c *Conversation) Tick(now time.Time, bridged Operator) []event.Event {
	c.now = now
	if !c.began && !c.caller.media.HasText() {
		c.relayFromMembers() // An operator may have text although the caller has declined it.
		return nil
	}
	if !c.began {
		c.began = true
		c.expected = true
		c.events = append(c.events, event.Event{Type: event.TextBegan})
	}
	c.bridged = bridged
	for _, m := range c.members {
		if c.isOnTheLine(m) {
			c.admit(m)
		}
	}
	if c.caller.media.HasText() {
		c.relay(c.caller.typist, c.caller.media.Text.Exchange(now))
	}
	c.relayFromMembers()
	c.advanceScreens()
	return c.takeEvents((*transcript.Side).Tick)
}

// Finish returns the events for all text that has not been recorded yet.
// The caller's last words may have arrived together with the hang-up.
func (c *Conversation) Finish(now time.Time) []event.Event {
	media := c.caller.media
	side := c.caller.typist.side
	if media.HasText() {
		side.Typed(media.Text.Flush(now))
	}
	side.Typed(media.LastText)
	return c.takeEvents((*transcript.Side).Flush)
}

// takeEvents returns the waiting events, and an event for each typist for whom due returns text to record.
func (c *Conversation) takeEvents(due func(*transcript.Side) string) []event.Event {
	c.record(c.caller.typist, due(c.caller.typist.side))
	if t := c.lastOperator; t != nil {
		c.record(t, due(t.side))
	}
	for _, m := range c.members {
		if m.hasJoined() {
			c.record(m.typist, due(m.typist.side))
		}
	}
	events := c.events
	c.events = nil
	return events
}
