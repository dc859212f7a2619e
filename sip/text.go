package sip

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/sdp"
)

// TextPort opens the RTP port for real-time text (RFC 4103), or fails to decline it. It is asked each time
// that text is described, in the session's order, and must give the same port for the same route.
type TextPort func(Route) (uint16, error)

// Text is the real-time text that offer and answer agreed on. The zero value is none.
type Text struct {
	Agreed             bool
	Remote, RemoteRTCP netip.AddrPort
	PayloadType        uint8
	RedundancyType     uint8  // the payload type of red (RFC 2198), or 0 for none
	Rate               uint32 // the most characters in a second that the far end takes, or 0 if it does not say
	Send               bool

	Suite               string // of SRTP, as the audio has
	LocalKey, RemoteKey [30]byte
	RemoteMKI           string
	PlainRTCP           bool
}

// textState is the negotiation's state of the text.
type textState struct {
	port      TextPort // nil declines all text
	wanted    bool     // our next offer adds it
	described bool     // our last description has it
	key       [30]byte
}

var ownText = sdp.Format{PayloadType: 111, T140: sdp.T140{RedundancyType: 112}}

// theirText returns the far end's text, unless that is less or more secure than its audio.
func (n *negotiation) theirText() *sdp.Description {
	if n.theirs == nil || n.theirs.Text == nil || (n.theirs.Text.Media.Suite != "") != n.secure {
		return nil
	}
	return n.theirs.Text
}

// textToDescribe returns the stream that our next description answers or offers, or nil. A new one takes the last place.
func (n *negotiation) textToDescribe(theirs *sdp.Description) *sdp.Description {
	if text := n.theirText(); text != nil && (n.owesAnswer || n.text.described) {
		return text
	}
	if n.owesAnswer || !n.text.wanted {
		return nil
	}
	text := placeholderSDP()
	text.Index = len(theirs.MediaLines)
	text.Media.Format = ownText
	return text
}

// describeText reports whether it could.
func (n *negotiation) describeText(b *strings.Builder, text *sdp.Description) bool {
	if n.text.port == nil {
		return false
	}
	port, err := n.text.port(Route{n.bound, n.address})
	if err != nil {
		return false
	}
	var list formatList
	t140 := text.Media.PayloadType
	if red := text.Media.T140.RedundancyType; red != 0 {
		list.add(red, "red/1000", fmt.Sprintf("%d/%[1]d/%[1]d", t140))
	}
	list.add(t140, "t140/1000", "")
	fmt.Fprintf(b, "m=text %d %s%v", port, n.protocol(text), &list)
	n.describeKey(b, text, &n.text.key)
	fmt.Fprintf(b, "a=%s\r\n", n.direction(text))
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

// OfferText adds real-time text to a call that has been answered. If the far end refuses, the call goes on as it was.
// That holds for a 481 too: a person may still be talking, and a probe ends the session if the audio stops.
func (s *Session) OfferText(port TextPort) {
	const tries = 8
	s.do(func() {
		s.negotiation.text.port = port
		s.offerText(tries)
	})
}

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
		if status == requestPending { // RFC 3261, 14.1
			again(2100*time.Millisecond + rand.N(1900*time.Millisecond))
		}
	})
}

// mayBeCausedByText reports whether an INVITE that offered text might succeed without.
func (s Status) mayBeCausedByText(rang bool) bool {
	const notAcceptableAnywhere = 606
	aboutMedia := s == NotAcceptable || s == notAcceptableAnywhere || s == unsupportedMedia
	return aboutMedia || !rang && !s.Busy() && !s.isRedirect()
}
