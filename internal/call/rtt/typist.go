package rtt

import (
	"example.com/psap-sip/internal/call/transcript"
	"example.com/psap-sip/internal/event"
)

// The names by which readers know the typists. A contact is known by its own name.
// Telephone numbers and the names of users are not shown, because the readers include people outside the centre.
const (
	callersName   = "Caller"
	operatorsName = "Operator"
	partysName    = "Party"
)

// typist is one person who types. Another person on the same leg is another typist.
type typist struct {
	name    string       // The name on the screens of the others.
	author  event.Author // The name in the record.
	side    *transcript.Side
	hasLeft bool
}

// record adds an event for a piece of a typist's text, unless the piece is empty.
func (c *Conversation) record(t *typist, text string) {
	if text != "" {
		c.events = append(c.events, t.author.Typed(text))
	}
}

// retire ends a typist's part in the conversation, and records the rest of the typist's text.
func (c *Conversation) retire(t *typist) {
	t.hasLeft = true
	c.record(t, t.side.Flush())
}

// endLine ends the line that a typist has begun, so that the next person on the same side begins a new line.
// Only the record and the caller need the line end. Any other screen that shows the line is shared, and ends the line when its typist leaves.
func (c *Conversation) endLine(t *typist) {
	if t.side.InLine() {
		lineEnd := transcript.ToWire("\n")
		t.side.Typed(lineEnd)
		c.caller.media.Text.Write(c.caller.screen.write(c.now, t, lineEnd))
	}
}

// relay records what a typist has typed, and sends it to everyone else who reads.
func (c *Conversation) relay(from *typist, text string) {
	if text == "" {
		return
	}
	from.side.Typed(text)
	c.shareScreens()
	if from != c.caller.typist {
		c.caller.media.Text.Write(c.caller.screen.write(c.now, from, text))
	}
	for _, m := range c.members {
		switch {
		case m.typist == from, !c.isOnTheLine(m):
		case m.screen != nil:
			m.leg.Media().Text.Write(m.screen.write(c.now, from, text))
		case m.isParty && from != c.caller.typist:
			m.keepMissed(from, text)
		}
	}
}

// shareScreens prepares every screen for several typists, if a party can type.
func (c *Conversation) shareScreens() {
	if !c.hasTypingParty() {
		return
	}
	c.caller.screen.share()
	for _, m := range c.members {
		if m.screen != nil {
			m.screen.share()
		}
	}
}

// advanceScreens sends each reader the text whose turn has come.
func (c *Conversation) advanceScreens() {
	c.caller.media.Text.Write(c.caller.screen.advance(c.now))
	for _, m := range c.members {
		if m.screen != nil {
			m.leg.Media().Text.Write(m.screen.advance(c.now))
		}
	}
}
