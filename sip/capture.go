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

// ReadMessage reads the next message of a TCP stream into buffer, and returns its size.
// The line ends of a keep-alive (RFC 5626) count as a message.
func ReadMessage(r *bufio.Reader, buffer []byte) (n int, err error) {
	if n, err = transport.ReadMessage(r, buffer); err != nil {
		return 0, err
	}
	return n, nil
}

// Message is what a bystander needs of a SIP message.
type Message struct {
	CallID   string
	Method   string // of the request, or of the one that a response answers
	Sequence uint32
	Status   Status // 0 for a request
	Caller   Identity
	Media    *Media // of its SDP, if that has G.711
	Data     Data
	// Formats is Media for each payload type that the SDP lists with a codec that we know.
	Formats []Media
}

// ParseMessage reads one message from a capture, as an Agent would.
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
	streams, _ := sdp.ParseChoices(body) // a bystander can do without
	for _, d := range streams {
		if m.Media == nil && (Codecs{}).choose(d, true) {
			m.Media = new(mediaOf(d.Media))
		}
		for _, d.Media.Format = range d.Formats {
			m.Formats = append(m.Formats, mediaOf(d.Media))
		}
	}
}
