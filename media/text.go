package media

import (
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

// TextSession is what offer and answer agreed on for real-time text. Its Codec, EventType and AMR are not used.
type TextSession struct {
	Session
	RedundancyType uint8  // the payload type of red, or 0 for none
	Rate           uint32 // the most characters in a second that the far end takes; 0 means 30
}

// TextStream is one RTP session of real-time text (RFC 4103). One goroutine at a time owns it, and calls Exchange on each tick.
type TextStream struct {
	stream   *Stream // for its sockets, sender and keys
	session  TextSession
	receiver textReceiver
	sender   textSender
	clock    uint32 // our timestamp when it was opened
}

// OpenText returns a stream of text on the given address.
func (p *Pool) OpenText(ip netip.Addr) (*TextStream, error) {
	s, err := p.Open(ip)
	if err != nil {
		return nil, err
	}
	return &TextStream{stream: s, clock: s.out.Timestamp}, nil
}

// Port returns the local RTP port.
func (t *TextStream) Port() uint16 { return t.stream.Port() }

// Close frees the ports. It may be called more than once.
func (t *TextStream) Close() { t.stream.Close() }

// Configure applies the result of an offer and answer.
func (t *TextStream) Configure(session TextSession) error {
	session.Codec = ""
	if err := t.stream.Configure(session.Session); err != nil {
		return err
	}
	t.session = session
	t.sender.rate = session.Rate
	return nil
}

// Write queues text, which leaves as fast as the far end takes it.
func (t *TextStream) Write(text string) { t.sender.write(text) }

// Exchange sends what is due, and returns the text that has arrived. U+FFFD stands for what was lost.
func (t *TextStream) Exchange(now time.Time) string {
	s := t.stream
	s.receiveAll(now, func(p *rtp.Packet) {
		switch {
		case p.PayloadType == t.session.PayloadType:
			t.receiver.receive(p.SSRC, p.SequenceNumber, [][]byte{p.Payload}, now)
		case p.PayloadType == t.session.RedundancyType && p.PayloadType != 0:
			t.receiver.receive(p.SSRC, p.SequenceNumber, splitRedundant(p.Payload), now)
		}
	})
	s.out.Timestamp = t.clock + uint32(now.Sub(s.opened).Milliseconds())
	if t.session.Send && t.session.Remote.IsValid() {
		t.send(now)
	}
	s.pollReports(now)
	return t.receiver.read(now)
}

// Flush is a last Exchange, which waits for nothing that is missing.
func (t *TextStream) Flush(now time.Time) string {
	text := t.Exchange(now)
	t.receiver.giveUp()
	return text + t.receiver.read(now)
}

func (t *TextStream) send(now time.Time) {
	h := t.stream.out
	h.Marker = t.sender.idle()
	blocks := t.sender.next(now, h.Timestamp)
	if blocks == nil {
		return
	}
	payload := blocks[len(blocks)-1].text
	h.PayloadType = t.session.PayloadType
	if t.session.RedundancyType != 0 {
		payload = joinRedundant(blocks, t.session.PayloadType)
		h.PayloadType = t.session.RedundancyType
	}
	t.stream.send(h, copy(t.stream.payload(), payload))
}
