package leg

import (
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Input is something that has happened to a call. A loop makes *Tick, Signal and Arrival. Its owner adds types of its own.
type Input interface{ Input() }

// Tick is one beat of the 20 ms clock. It is valid until the next input.
type Tick struct {
	Now    time.Time
	Frames int // that are due: more than one after a stall
	Late   time.Duration
}

// Due returns when the n-th of the tick's frames was due, from 0.
func (t Tick) Due(n int) time.Time {
	return t.Now.Add(time.Duration(n+1-t.Frames) * media.FrameDuration)
}

// Signal is an event of a leg's signalling. The leg's stream has already followed it.
type Signal struct {
	Leg   *Leg
	Event sip.Event
}

// Arrival says that packets wait on a leg that is watched.
type Arrival struct{ Leg *Leg }

// A session opens ports on its own goroutine. These inputs hand them to the loop.
type (
	streamOpened struct {
		leg    *Leg
		stream *media.Stream
	}
	textOpened struct {
		leg    *Leg
		stream *media.TextStream
	}
)

// Input marks the type.
func (*Tick) Input() {}

// Input marks the type.
func (Signal) Input() {}

// Input marks the type.
func (Arrival) Input() {}

func (streamOpened) Input() {}
func (textOpened) Input()   {}
