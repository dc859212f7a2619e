// Package leg connects the parties of a call, and runs all legs of one call on one goroutine.
//
// A [Leg] is one party: its signalling and its [Media]. A [Loop] owns the legs of a call,
// and gives its owner everything that happens on them as a sequence of inputs.
package leg

import (
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Leg is one party of a call: a SIP session or a browser. Only the goroutine of the leg's loop may use it.
//
// No method blocks. Both kinds of leg report what happens to them as a [SIPEvent], and the last event is always sip.Ended.
type Leg interface {
	// Media returns the leg's streams. The result is the same for the whole life of the leg.
	Media() *Media
	// HangUp ends the leg, in whatever state it is.
	HangUp()
	// Ping asks whether the party is still there. The result arrives as sip.Pinged.
	Ping(timeout time.Duration)
	// Transferred tells the party the result of the transfer that it asked for.
	Transferred(sip.Status)
	// SendData sends eCall data to the party.
	SendData(sip.Data)
	// OfferText adds real-time text to a leg that has been answered.
	OfferText()
	// Person returns the name of the person who has answered, or "" if the leg does not know the name.
	Person() string
	// IsMuted reports whether a frame from the party shows that the party's microphone is off.
	IsMuted(*media.Samples) bool
}
