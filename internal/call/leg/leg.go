// Package leg joins SIP sessions to RTP streams, and runs all legs of one call on one goroutine.
package leg

import (
	"net/netip"
	"sync/atomic"

	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Leg is a SIP session and its audio. Only its loop's goroutine may touch it.
type Leg struct {
	*sip.Session
	// Audio is nil before a dialled leg has a port, and closed once the leg has ended.
	Audio *media.Stream
	// Text is nil until real-time text has a port.
	Text *media.TextStream
	// LastText is what had arrived and was unread when the leg ended.
	LastText string
	// Negotiated is what was last agreed on.
	Negotiated sip.Media
	// Latch lists the networks that may send in place of the address in the SDP.
	Latch []netip.Prefix

	ended bool
	watch watch
	// arrivalPosted keeps a burst of packets from filling the loop's queue.
	arrivalPosted atomic.Bool
}
