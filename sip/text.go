package sip

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/sdp"
)

// A TextPort opens the local RTP port for real-time text (RFC 4103), and returns its number. If it returns an error, text is declined.
// It is called on the session's goroutine each time that an SDP with text is written, and must return the same port for the same route.
type TextPort func(Route) (uint16, error)

// Text describes the real-time text that an SDP offer and answer agreed on. The zero value means that the call has no text.
// A field that [Media] also has means the same as it does there.
type Text struct {
	Agreed             bool
	Remote, RemoteRTCP netip.AddrPort
	PayloadType        uint8
	RedundancyType     uint8  // the payload type of red (RFC 2198), or 0 for none
	Rate               uint32 // the most characters per second that the far end accepts, or 0 if it gives no limit
	Send               bool

	Suite               string // the SRTP crypto suite; text uses SRTP if and only if the audio does
	LocalKey, RemoteKey [30]byte
	RemoteMKI           string
	PlainRTCP           bool
}

// textState is the part of a negotiation that concerns real-time text.
type textState struct {
	port      TextPort // nil declines all text
	wanted    bool     // our next offer adds a text stream
	described bool     // our last SDP has a text stream
	key       [sdp.KeySize]byte
}

var ownText = sdp.Format{PayloadType: 111, T140: sdp.T140{RedundancyType: 112}}

// textBandwidth is enough for 30 characters a second in any script, each sent three times, over IPv6 and SRTP.
const textBandwidth sdp.Kilobits = 5

// theirText returns the far end's text stream. It returns nil if there is none, or if only one of text and audio uses SRTP.
func (n *negotiation) theirText() *sdp.Description {
	if n.theirs == nil || n.theirs.Text == nil {
		return nil
	}
	textIsSecure := n.theirs.Text.Media.Suite != ""
	if textIsSecure != n.secure {
		return nil
	}
	return n.theirs.Text
}

// textToDescribe returns the text stream that our next SDP answers or offers, or nil. A new stream gets the last m= line.
func (n *negotiation) textToDescribe(theirs *sdp.Description) *sdp.Description {
	existing := n.theirText()
	if existing != nil && (n.owesAnswer || n.text.described) {
		return existing
	}
	if n.owesAnswer || !n.text.wanted {
		return nil
	}
	text := placeholderSDP()
	text.Index = len(theirs.MediaLines)
	text.Media.Format = ownText
	return text
}

// describeText writes a text stream. It reports false, and writes nothing, if the owner provides no port.
func (n *negotiation) describeText(streams *streamList, text *sdp.Description) bool {
	if n.text.port == nil {
		return false
	}
	port, err := n.text.port(Route{n.bound, n.address})
	if err != nil {
		return false
	}
	ours := stream{kind: "text", port: port, key: &n.text.key, bandwidth: textBandwidth}
	t140 := text.Media.PayloadType
	if red := text.Media.T140.RedundancyType; red != 0 {
		ours.formats.add(red, "red/1000", fmt.Sprintf("%d/%[1]d/%[1]d", t140))
	}
	ours.formats.add(t140, "t140/1000", "")
	n.describeStream(streams, &ours, text)
	return true
}

func (n *negotiation) agreedText() Text {
	text := n.theirText()
	if text == nil || !n.text.described {
		return Text{}
	}
	m := text.Media
	return Text{
		Agreed:         true,
		Remote:         m.Remote,
		RemoteRTCP:     m.RemoteRTCP,
		PayloadType:    m.PayloadType,
		RedundancyType: m.T140.RedundancyType,
		Rate:           m.T140.Rate,
		Send:           m.Send,
		Suite:          m.Suite,
		LocalKey:       n.text.key,
		RemoteKey:      m.RemoteKey,
		RemoteMKI:      m.RemoteMKI,
		PlainRTCP:      m.PlainRTCP,
	}
}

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
