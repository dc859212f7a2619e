package rtt

import (
	"net/netip"
	"strings"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
)

// maxKept limits member.unsent and member.missed, in octets. A longer text ends in a mark for lost text.
const maxKept = 4096

const lossMark = string(event.LossMark)

// member is what a conversation knows of the leg of an operator or of a party.
type member struct {
	leg     leg.Leg
	offered bool    // We have offered text to the leg.
	isParty bool    // The leg has answered as a party, and has not become the operator.
	canType bool    // The leg has had text, or is a colleague's browser.
	typist  *typist // It is nil until the member has typed as the operator, or has joined as a party.
	screen  *screen // It is nil until the leg gets what the others type.
	// address is where the screen's text has gone. Another address may belong to another person.
	address netip.AddrPort
	// unsent is what the member has typed while not on the line, or while the caller had no text.
	unsent string
	// missed is what others than the caller have typed since a party joined, while the party had no text yet.
	missed     []piece
	missedSize int
}

// piece is some text of one typist.
type piece struct {
	from *typist
	text string
}

func (m *member) keepUnsent(text string) {
	if len(m.unsent)+len(text) <= maxKept {
		m.unsent += text
	} else if !strings.HasSuffix(m.unsent, lossMark) {
		m.unsent += lossMark
	}
}

func (m *member) keepMissed(from *typist, text string) {
	if m.missedSize > maxKept {
		return
	}
	m.missedSize += len(text)
	if m.missedSize > maxKept {
		text = lossMark
	}
	m.missed = append(m.missed, piece{from, text})
}

// find returns the member that has a leg, or nil.
func (c *Conversation) find(l leg.Leg) *member {
	for _, m := range c.members {
		if m.leg == l {
			return m
		}
	}
	return nil
}

// isOnTheLine reports whether a member is the operator who has the caller, or a party that has joined.
func (c *Conversation) isOnTheLine(m *member) bool { return m.isParty || m.leg == c.bridged.Leg }

// admit lets a member who is on the line read. A leg without text is offered text.
func (c *Conversation) admit(m *member) {
	media := m.leg.Media()
	if address := media.Negotiated.Text.Remote; m.screen != nil && address.IsValid() && address != m.address {
		c.ChangePerson(m.leg)
	}
	switch {
	case m.screen != nil:
	case media.HasText():
		c.openScreen(m)
	case !m.offered:
		m.offered = true
		m.leg.OfferText()
	}
}

// openScreen sends a new reader all that the caller has typed so far, and what a party has missed since it joined.
func (c *Conversation) openScreen(m *member) {
	media := m.leg.Media()
	m.canType = true
	m.screen = new(screen)
	m.address = media.Negotiated.Text.Remote
	c.shareScreens()
	media.Text.Write(m.screen.write(c.now, c.caller.typist, c.caller.typist.side.Replay()))
	for _, p := range m.missed {
		media.Text.Write(m.screen.write(c.now, p.from, p.text))
	}
	m.missed = nil
	m.missedSize = 0
}

// relayFromMembers serves the text stream of every member.
func (c *Conversation) relayFromMembers() {
	for _, m := range c.members {
		if media := m.leg.Media(); media.HasText() {
			c.relayFrom(m, media.Text.Exchange(c.now))
		}
	}
}

// relayFrom relays a member's text, or keeps it until the member is on the line.
// A colleague may begin to type before the transfer is complete.
func (c *Conversation) relayFrom(m *member, typed string) {
	if !c.isOnTheLine(m) || !c.caller.media.HasText() {
		m.keepUnsent(typed)
		return
	}
	c.relayAs(m, c.bridged.Target, m.unsent+typed)
	m.unsent = ""
}

// relayAs relays a member's text to a caller who has text. The target names the member, unless the member has joined as a party.
func (c *Conversation) relayAs(m *member, target, text string) {
	if text == "" {
		return
	}
	if !m.hasJoined() {
		c.beginOperator(m, target)
	}
	c.relay(m.typist, text)
}
