package sip

import (
	"bufio"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/repair"
	"example.com/psap-sip/sip/internal/sdp"
	"example.com/psap-sip/sip/internal/transport"
)

// MaxMessage is the size of the largest SIP message, in octets.
const MaxMessage = repair.MaxSize

// ReadMessage reads the next SIP message of a TCP stream into buffer, and returns its size.
// The line ends of a keep-alive (RFC 5626) count as a message.
// ReadMessage returns an error if the message does not fit into buffer.
func ReadMessage(r *bufio.Reader, buffer []byte) (n int, err error) {
	if n, err = transport.ReadMessage(r, buffer); err != nil {
		return 0, err
	}
	return n, nil
}

// A Message is the summary of a SIP message for a program that only observes calls, such as a decoder of packet captures.
type Message struct {
	CallID   string
	Method   string   // the method in CSeq, which a response shares with its request
	Sequence uint32   // the number in CSeq
	Status   Status   // 0 for a request
	Caller   Identity // zero for a response
	Media    *Media   // the first G.711 stream of the SDP, or nil
	Data     Data
	// Formats has one entry for each payload type in the SDP whose codec this package knows.
	Formats []Media
}

// ParseMessage parses one whole message with the same tolerance as an [Agent].
// It reports false if the packet is not a SIP message, or lacks Call-ID, CSeq or From.
func ParseMessage(packet []byte) (*Message, bool) {
	m, err := repair.Parser.ParseSIP(repair.Cut(packet).Canonical())
	if err != nil || m.CallID() == nil || m.CSeq() == nil || m.From() == nil {
		return nil, false
	}
	parsed := &Message{
		CallID:   header.Printable(m.CallID().Value()),
		Method:   header.Printable(string(m.CSeq().MethodName)),
		Sequence: m.CSeq().SeqNo,
	}
	switch m := m.(type) {
	case *wire.Request:
		parsed.Caller, _ = callerIdentity(m)
	case *wire.Response:
		parsed.Status = Status(m.StatusCode)
	}
	var body []byte
	body, parsed.Data = readBody(m)
	if len(body) > 0 {
		parsed.readSDP(body)
	}
	return parsed, true
}

func (m *Message) readSDP(body []byte) {
	streams, _ := sdp.ParseChoices(body) // The rest of the message is useful even if the SDP cannot be parsed.
	for _, d := range streams {
		if m.Media == nil && (Codecs{}).choose(d, true, 0) {
			m.Media = new(mediaOf(d.Media))
		}
		for _, format := range d.Formats {
			stream := d.Media
			stream.Format = format
			m.Formats = append(m.Formats, mediaOf(stream))
		}
	}
}
