// Package audio decides what each party of a call hears: the other, the modem, or
// the tones of a wait. An operator never hears the modem.
package audio

import (
	"time"

	"example.com/psap-sip/media"
)

// Bridge is one call's. The zero value is ready for use. The frame that a method returns is valid
// until the next. Where it returns nil, the party hears the other, whose speech is relayed as it arrives.
type Bridge struct {
	out media.Samples

	waiting      waitingTones // for the caller
	ringback     waitingTones // for the operator of a call-back
	ticks        modemTicks
	modemHasLine bool
	tickDue      bool
	blocked      time.Duration
	presses      uint32
}

// Caller is how things stand for the caller.
type Caller struct {
	Modem           *media.Samples // what ours is sending, or nil
	OperatorAudible bool
	Waiting         bool // for an operator
	Held            bool // and there is none to ring
	Announcement    []media.Samples
}

// ToCaller returns the caller's next frame.
func (b *Bridge) ToCaller(c Caller) *media.Samples {
	switch {
	case c.Modem != nil:
		b.waiting.rewind()
		return c.Modem
	case c.OperatorAudible:
		b.waiting.rewind()
		return nil
	case c.Waiting:
		b.waiting.play(&b.out, c.Announcement, !c.Held)
	default:
		b.out = media.Samples{}
	}
	return &b.out
}

// Tick begins a frame for the operators.
func (b *Bridge) Tick(modemHasLine bool) {
	if modemHasLine {
		b.blocked += media.FrameDuration
	}
	b.modemHasLine = modemHasLine
	b.tickDue = b.ticks.due(modemHasLine)
}

// Operator is how things stand for one operator's leg.
type Operator struct {
	Answered    bool
	Bridged     bool // at most one is
	CallerRings bool // in a call-back
}

// HearsCaller reports whether the caller's speech goes to the leg.
func (o Operator) HearsCaller(modemHasLine bool) bool {
	return o.Bridged && !o.CallerRings && !modemHasLine
}

// ToOperator returns a leg's frame of this Tick.
func (b *Bridge) ToOperator(o Operator) *media.Samples {
	switch {
	case o.HearsCaller(b.modemHasLine):
		return nil
	case b.tickDue && o.Answered:
		softTick(&b.out)
	case o.Bridged && o.CallerRings:
		b.ringback.play(&b.out, nil, true)
	default:
		b.out = media.Samples{}
	}
	return &b.out
}

// Blocked returns for how long a modem has had the line.
func (b *Bridge) Blocked() time.Duration { return b.blocked }

// Press returns the RTP packets for a key that came by signalling, or that was held back.
func (b *Bridge) Press(key byte) []media.Event {
	b.presses++
	return media.Press(key, b.presses)
}
