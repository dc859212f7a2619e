package bench

import (
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Network connects the bench to the device under test.
type Network interface {
	// Tick waits for the next frame, and returns its time and how late we are for it.
	Tick() (now time.Time, late time.Duration)
	// Incoming returns the next call that is waiting to be taken, or nil.
	Incoming() (Leg, *Invite)
	Dial(sip.Invitation) Leg
	// Packets returns the packets that were sent or received since the last call of Packets.
	Packets() []Packet
}

// Leg is one call's signalling and audio.
type Leg interface {
	// Poll processes the packets that have arrived, and returns the new SIP events.
	Poll(now time.Time) []sip.Event
	// Messages returns all SIP messages that the call has received.
	Messages() []Message
	Read(*media.Frame) bool
	Write(*media.Samples)
	// Lose takes the place of Write for a frame that is lost on its way.
	Lose()

	Answer(data sip.Data, takesData bool)
	RejectWith(sip.Status, sip.Data)
	SendData(sip.Data)
	HangUp()
}

// Invite is the content of a vehicle's INVITE, exactly as it was sent.
type Invite struct {
	At               time.Time
	Caller           string
	Dialled, To      sip.URI
	Accept, RecvInfo string
	Parts            []sip.Part
	Pull             bool           // the settings choose pull mode for this call
	CallBack         sip.Invitation // calls the vehicle back
}
