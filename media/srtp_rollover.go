package media

import (
	"encoding/binary"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"
)

// SRTP authenticates each packet together with a rollover counter, which counts the wraps of the sequence number and is
// never sent. A side that has the wrong count hears nothing for the rest of the call. A new key must not reset the
// counter (RFC 3711, 3.3.1), but some peers do reset it. We therefore keep our own counter, and try both for theirs.

// packetIndex is a sequence number with the rollover counter above it.
type packetIndex uint64

func (i packetIndex) rollovers() uint32 { return uint32(i >> 16) }

// nearest returns the index with the given sequence number that is nearest to i.
func (i packetIndex) nearest(sequence uint16) packetIndex {
	return i + packetIndex(int16(sequence-uint16(i)))
}

// continueCounters gives a new outbound context the counters of the old one, just before it seals its first packet.
func (c *cipher) continueCounters(ssrc uint32, sequence uint16) {
	if _, known := c.out.ROC(ssrc); !known && c.sent != nil {
		c.out.SetROC(ssrc, c.sent.nearest(sequence).rollovers())
	}
	if c.sent == nil {
		c.sent = new(packetIndex(sequence))
	}
	*c.sent = c.sent.nearest(sequence)
}

// restartForNewReceiver begins a new SSRC if our sequence number has wrapped, or is about to. A receiver that joins the call
// cannot know our rollover counter, and assumes that it is 0.
func (s *Stream) restartForNewReceiver() {
	if sent := s.cipher.sent; sent != nil && (*sent+maxLostAtStart).rollovers() > 0 {
		s.out = firstHeader(s.out.Timestamp)
		s.relay = relay{}
		s.cipher.sent = nil
	}
}

// maxLostAtStart is how many of our packets a new receiver may miss before it listens: 20 s of audio.
const maxLostAtStart = 1000

// findRollovers looks for the rollover counter of a sender that has not yet sent an authentic packet under the present key.
// If a likely counter makes the packet authentic, findRollovers sets that counter and reports true. It does not change the packet.
func (c *cipher) findRollovers(packet []byte, scratch *rtp.Header) bool {
	ssrc := binary.BigEndian.Uint32(packet[8:])
	if _, known := c.in.ROC(ssrc); known {
		return false
	}
	var earlier uint32
	if c.formerIn != nil {
		earlier, _ = c.formerIn.ROC(ssrc)
	}
	trial, err := c.inbound.context() // A failed try must leave nothing in c.in.
	if err != nil {
		return false
	}
	for _, rollovers := range []uint32{earlier, earlier + 1, 1} { // The wrap may have come while nothing arrived.
		trial.SetROC(ssrc, rollovers)
		if _, err := trial.DecryptRTP(nil, packet, scratch); err == nil {
			c.in.SetROC(ssrc, rollovers)
			return true
		}
	}
	return false
}

// continueReportIndex gives a new outbound context the SRTCP index of the old one, so that our reports do not look like replays.
func continueReportIndex(old, next *srtp.Context, ssrc uint32) {
	if old == nil {
		return
	}
	if index, known := old.Index(ssrc); known {
		next.SetIndex(ssrc, index)
	}
}
