package media

import (
	"fmt"
	"net/netip"
	"time"
)

// Unusable describes a received RTP packet that could not be used. The zero value means that
// there was no such packet.
type Unusable struct {
	At          time.Time
	Flaw        Flaw
	PayloadType uint8
	From        netip.AddrPort
}

// Flaw is what is wrong with a packet.
type Flaw uint8

// The flaws.
const (
	UnknownCodec Flaw = iota + 1 // the payload type was not agreed on
	BadPayload                   // the AMR payload is not in the agreed format
	NotAuthentic                 // the packet is malformed, or fails SRTP's checks
	FromStranger                 // the sender does not belong to the call
	TooLong                      // the packet is longer than 300 ms of G.711
)

// staticNames are the payload types of RFC 3551 that phones send, and that we cannot decode.
var staticNames = map[uint8]string{3: "GSM", 4: "G.723", 9: "G.722", 15: "G.728", 18: "G.729"}

// String describes the packet and its flaw in words for an administrator. It returns "" for the zero value.
func (u Unusable) String() string {
	switch name := staticNames[u.PayloadType]; {
	case u.Flaw == UnknownCodec && name != "":
		return fmt.Sprintf("RTP in %s (payload type %d), which was not agreed on", name, u.PayloadType)
	case u.Flaw == UnknownCodec:
		return fmt.Sprintf("RTP of payload type %d, which was not agreed on", u.PayloadType)
	case u.Flaw == BadPayload:
		return fmt.Sprintf("RTP of payload type %d that is not in the agreed format", u.PayloadType)
	case u.Flaw == NotAuthentic:
		return "RTP that is malformed, or does not match the agreed SRTP key"
	case u.Flaw == TooLong:
		return fmt.Sprintf("a packet of more than %d octets from %v", maxPacket, u.From)
	case u.Flaw == FromStranger:
		return fmt.Sprintf("RTP from %v, which the SDP does not name", u.From)
	}
	return ""
}

func (s *Stream) noteUnusable(flaw Flaw, payloadType uint8, from netip.AddrPort, now time.Time) {
	s.stats.LastUnusable = Unusable{At: now, Flaw: flaw, PayloadType: payloadType, From: from}
}
