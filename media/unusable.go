package media

import (
	"fmt"
	"net/netip"
	"time"
)

// Unusable describes an RTP packet that was of no use. The zero value is none.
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
	UnknownCodec Flaw = iota + 1
	BadPayload
	NotAuthentic
	FromStranger
)

// staticNames are the payload types of RFC 3551 that phones send, and that we cannot decode.
var staticNames = map[uint8]string{3: "GSM", 4: "G.723", 9: "G.722", 15: "G.728", 18: "G.729"}

// String says what came in place of audio.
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
	case u.Flaw == FromStranger:
		return fmt.Sprintf("RTP from %v, which the SDP does not name", u.From)
	}
	return ""
}

func (s *Stream) noteUnusable(flaw Flaw, payloadType uint8, from netip.AddrPort, now time.Time) {
	s.stats.LastUnusable = Unusable{At: now, Flaw: flaw, PayloadType: payloadType, From: from}
}
