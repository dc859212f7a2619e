package sip

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"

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

	// OwnType and OwnRedundancyType are the payload types in our SDP, if the far end's SDP has other ones. Otherwise they are 0.
	OwnType, OwnRedundancyType uint8
	// Blocks is how many blocks of text a packet with redundancy may have, including the new block.
	Blocks uint8
}

// textState is the part of a negotiation that concerns real-time text.
type textState struct {
	port      TextPort // nil declines all text
	wanted    bool     // our next offer adds a text stream
	described bool     // our last SDP has a text stream
	key       [sdp.KeySize]byte
	proposed  sdp.Format // the format in our last SDP
	numbers   numbering
}

var ownText = sdp.Format{PayloadType: 111, T140: sdp.T140{RedundancyType: 112, Blocks: sdp.MaxBlocks}}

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
	f := text.Media.Format
	if !n.owesAnswer {
		f = n.text.numbers.assignText(f)
	}
	n.text.proposed = f
	ours := stream{kind: "text", port: port, key: &n.text.key, bandwidth: textBandwidth}
	if red := f.T140.RedundancyType; red != 0 {
		blocks := slices.Repeat([]string{fmt.Sprint(f.PayloadType)}, int(f.T140.Blocks))
		ours.formats.add(red, "red/1000", strings.Join(blocks, "/"))
	}
	ours.formats.add(f.PayloadType, "t140/1000", "")
	n.describeStream(streams, &ours, text)
	return true
}

func (n *negotiation) agreedText() Text {
	text := n.theirText()
	if text == nil || !n.text.described {
		return Text{}
	}
	m := text.Media
	agreed := Text{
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
		Blocks:         m.T140.Blocks,
	}
	ours := n.text.proposed
	if ours.PayloadType != agreed.PayloadType {
		agreed.OwnType = ours.PayloadType
	}
	if agreed.RedundancyType != 0 && ours.T140.RedundancyType != agreed.RedundancyType {
		agreed.OwnRedundancyType = ours.T140.RedundancyType
	}
	return agreed
}
