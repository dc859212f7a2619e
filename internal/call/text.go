package call

import (
	"errors"
	"slices"

	"example.com/psap-sip/internal/call/transcript"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// realTimeText is what is typed in a call. It never depends on the modem or the handover, and neither depends on it.
type realTimeText struct {
	wanted           bool // the caller has it, or is about to
	began            bool
	caller, operator transcript.Side
	offeredTo        []string // the targets whose INVITE has had it
	// admitted says that the switchboard counts the ports of this call's text. Its mutex guards this.
	admitted bool
}

var errNoRoomForText = errors.New("the ports that are left are for other calls' audio")

// callerTextPort accepts a caller's text, at any time in the call.
func (c *call) callerTextPort() sip.TextPort {
	open := c.caller.TextPort()
	return func(route sip.Route) (uint16, error) {
		if !c.switchboard.admitText(c) {
			return 0, errNoRoomForText
		}
		return open(route)
	}
}

// invitesWithText reports whether a target's INVITE offers text. Only its first does, as that may be
// why it is busy or silent. A later leg is offered text once it has the caller.
func (t *realTimeText) invitesWithText(target string) bool {
	if !t.wanted || slices.Contains(t.offeredTo, target) {
		return false
	}
	t.offeredTo = append(t.offeredTo, target)
	return true
}

// exchangeText records and relays what has been typed on each leg since the last tick.
func (c *call) exchangeText() {
	if !c.caller.Media().HasText() && !c.text.began {
		return
	}
	if !c.text.began {
		c.text.began = true
		c.text.wanted = true
		c.emit(event.Event{Type: event.TextBegan})
	}
	reader := c.bridged()
	if reader != nil {
		c.joinText(reader)
	}
	if c.caller.Media().HasText() {
		typed := c.caller.Media().Text.Exchange(c.loop.Now())
		c.text.caller.Typed(typed)
		if reader != nil && reader.reads {
			reader.Media().Text.Write(typed)
		}
	}
	for _, o := range c.operators {
		if !o.ended && o.Media().HasText() {
			if typed := o.Media().Text.Exchange(c.loop.Now()); o == reader {
				c.typeToCaller(typed)
			}
		}
	}
	c.recordText((*transcript.Side).Tick)
}

// joinText offers text to an operator who was rung without, and gives one who has it all that the caller has typed.
func (c *call) joinText(o *operator) {
	switch {
	case o.reads, o.ended:
	case o.Media().HasText():
		o.reads = true
		o.Media().Text.Write(c.text.caller.Replay())
	case !o.offeredText:
		o.offeredText = true
		o.OfferText()
	}
}

func (c *call) typeToCaller(text string) {
	if c.caller.Media().HasText() {
		c.text.operator.Typed(text)
		c.caller.Media().Text.Write(text)
	}
}

func (c *call) recordText(due func(*transcript.Side) string) {
	if text := due(&c.text.caller); text != "" {
		c.emit(event.Event{Type: event.Typed, Side: event.CallerSide, Text: text})
	}
	if text := due(&c.text.operator); text != "" {
		c.emit(event.Event{Type: event.Typed, Side: event.OperatorSide, Text: text})
	}
}

// finishText records the last words, which may have come with the hang-up.
func (c *call) finishText() {
	if c.caller.Media().HasText() {
		c.text.caller.Typed(c.caller.Media().Text.Flush(c.loop.Now()))
	}
	c.text.caller.Typed(c.caller.Media().LastText)
	c.recordText((*transcript.Side).Flush)
}
