// Package bridge decides what each party of a call hears, frame by frame: the other,
// the modem, or the tones of a wait. An operator never hears the modem.
package bridge

import (
	"time"

	"example.com/psap-sip/media"
)

// Bridge is one call's. The zero value is ready for use. The frame that a method returns is valid until the next.
type Bridge struct {
	toCaller   media.Playout
	toOperator media.Playout
	out        media.Samples

	waiting  waitingTones // for the caller
	ringback waitingTones // for the operator of a call-back
	ticks    modemTicks
	tickDue  bool
	blocked  time.Duration
	presses  uint32
}

// FromCaller takes a frame for the operator.
func (b *Bridge) FromCaller(f *media.Frame) { b.toOperator.Push(f) }

// FromOperator takes a frame for the caller.
func (b *Bridge) FromOperator(f *media.Frame) { b.toCaller.Push(f) }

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
		b.toCaller.Clear()
		b.waiting.rewind()
		return c.Modem
	case c.OperatorAudible:
		b.toCaller.Pop(&b.out)
		b.waiting.rewind()
	case c.Waiting:
		b.waiting.play(&b.out, c.Announcement, !c.Held)
	default:
		b.out = media.Samples{}
	}
	return &b.out
}

// Tick begins a frame for the operators. While a modem has the line, what the caller sends is dropped.
func (b *Bridge) Tick(modemHasLine bool) {
	if modemHasLine {
		b.blocked += media.FrameDuration
		b.toOperator.Clear()
	}
	b.tickDue = b.ticks.due(modemHasLine)
}

// Operator is how things stand for one operator's leg.
type Operator struct {
	Answered    bool
	Bridged     bool // at most one is
	CallerRings bool // in a call-back
}

// ToOperator returns a leg's frame of this Tick.
func (b *Bridge) ToOperator(o Operator) *media.Samples {
	switch {
	case b.tickDue && o.Answered:
		softTick(&b.out)
	case !o.Bridged:
		b.out = media.Samples{}
	case o.CallerRings:
		b.ringback.play(&b.out, nil, true)
	default:
		b.toOperator.Pop(&b.out)
	}
	return &b.out
}

// Blocked returns for how long a modem has had the line.
func (b *Bridge) Blocked() time.Duration { return b.blocked }
