package leg

import (
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Input is something that has happened to a call. This package defines the inputs that come from
// the clock and from the legs. The owner of a loop adds types of its own.
type Input interface{ Input() }

// Tick is one step of the 20 ms clock. It is valid until the next input.
type Tick struct {
	Now    time.Time
	Frames int // The number of frames that are due. It is more than one after a stall.
	Late   time.Duration
}

// Due returns the time at which frame n of the tick was due. The first frame is 0.
func (t Tick) Due(n int) time.Time {
	return t.Now.Add(time.Duration(n+1-t.Frames) * media.FrameDuration)
}

// SIPEvent is an event of a leg's signalling. The loop has already applied the event to the leg's Media.
type SIPEvent struct {
	Leg   Leg
	Event sip.Event
}

// Arrival says that packets have arrived on a leg that Loop.Watch watches.
type Arrival struct{ Leg Leg }

// A session opens its ports on its own goroutine. These inputs hand the new streams to the loop.
type (
	audioOpened struct {
		media  *Media
		stream *media.Stream
	}
	textOpened struct {
		media  *Media
		stream *media.TextStream
	}
)

// Input marks the type as an input.
func (*Tick) Input() {}

// Input marks the type as an input.
func (SIPEvent) Input() {}

// Input marks the type as an input.
func (Arrival) Input() {}

func (audioOpened) Input() {}
func (textOpened) Input()  {}
