package sip

import (
	"math/rand/v2"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// OfferText sends a re-INVITE that adds real-time text to an answered call. The result arrives in a [MediaChanged] event.
//
// If the far end rejects the re-INVITE, the call continues as it was, and there is no event. That is true even of a 481,
// because a person may still be talking. If the audio stops, the owner can end the session with [Session.Probe].
func (s *Session) OfferText(port TextPort) {
	const tries = 8
	s.do(func() {
		s.negotiation.text.port = port
		s.offerText(tries)
	})
}

// After a 491, a re-INVITE is sent again at a random time between these two delays (RFC 3261, 14.1).
const (
	minGlareDelay = 2100 * time.Millisecond
	maxGlareDelay = 4 * time.Second
)

func (s *Session) offerText(tries int) {
	n := &s.negotiation
	again := func(after time.Duration) { s.after(after, func() { s.offerText(tries - 1) }) }
	switch {
	case tries == 0, n.agreedText().Agreed:
		return
	case s.state != confirmed, s.dialog.unacked != nil, s.dialog.timer.reinviting:
		again(wire.T1)
		return
	}
	before := *n
	n.text.wanted = true
	s.reinvite(n.describe(), func(status Status, res *wire.Response) {
		if status.isSuccess() {
			s.adoptTimer(res)
			return
		}
		before.version = n.version + 1
		*n = before
		if status == requestPending {
			again(minGlareDelay + rand.N(maxGlareDelay-minGlareDelay))
		}
	})
}

// mayBeCausedByText reports whether an INVITE that offered text, and was rejected with this status, might succeed without text.
func (s Status) mayBeCausedByText(rang bool) bool {
	const notAcceptableAnywhere = 606
	aboutMedia := s == NotAcceptable || s == notAcceptableAnywhere || s == unsupportedMedia
	unexplained := !rang && !s.Busy() && !s.isRedirect()
	return aboutMedia || unexplained
}
