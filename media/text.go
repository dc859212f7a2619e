package media

import (
	"net/netip"
	"time"

	"github.com/pion/rtp"
)

// A TextSession holds what SDP offer and answer agreed on for real-time text. The Codec, EventType and AMR
// fields of its Session are not used.
type TextSession struct {
	Session
	RedundancyType uint8  // the payload type of "red" (RFC 2198), or 0 for none
	Rate           uint32 // the most characters per second that the far end accepts; 0 means 30
	// OwnRedundancyType is to RedundancyType what OwnType is to PayloadType.
	OwnRedundancyType uint8
	// Blocks is how many blocks a packet with redundancy has, including the new block. 0 means 3, which is also the most.
	Blocks uint8
}

// A TextStream is one RTP session of real-time text (RFC 4103). Its owner calls Exchange on each tick. It is
// not safe for concurrent use.
type TextStream struct {
	stream   *Stream // provides the sockets, the check of the sender, and SRTP
	session  TextSession
	receiver textReceiver
	sender   textSender
	clock    uint32 // our RTP timestamp at the time when the stream was opened
}

// OpenText is like [Pool.Open], but returns a stream of real-time text.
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

// Write queues text, which Exchange sends as fast as the far end's rate allows. If the queue would grow beyond
// 256 KiB, U+FFFD is sent in place of the text.
func (t *TextStream) Write(text string) { t.sender.write(text) }

// Exchange sends the text that is due, and returns the text that has arrived since the previous call. U+FFFD
// marks where text was lost.
func (t *TextStream) Exchange(now time.Time) string {
	s := t.stream
	s.receiveAll(now, func(p *rtp.Packet) {
		if blocks, flaw := t.session.blocksOf(p); flaw == 0 {
			t.receiver.refused = s.stats.LastUnusable.Flaw != 0
			t.receiver.receive(p.SSRC, p.SequenceNumber, blocks, now)
		} else if len(p.Payload) > 0 {
			s.noteUnusable(flaw, p.PayloadType, s.source.address, now)
		}
	})
	s.out.Timestamp = t.clock + uint32(now.Sub(s.opened).Milliseconds())
	if t.session.Send && t.session.Remote.IsValid() {
		t.send(now)
	}
	s.pollReports(now)
	return t.receiver.read(now)
}

// blocksOf returns the blocks of text in a packet, or else its flaw.
func (s *TextSession) blocksOf(p *rtp.Packet) ([][]byte, Flaw) {
	is := func(payloadType uint8) bool { return payloadType != 0 && p.PayloadType == payloadType }
	isPlain := is(s.OwnType) || p.PayloadType == s.PayloadType
	isRedundant := is(s.OwnRedundancyType) || is(s.RedundancyType)
	if isPlain && isRedundant { // Our numbers and the far end's conflict, so the payload must decide.
		isPlain = !repeatsText(p.Payload, s.PayloadType, s.OwnType) && (is(s.OwnType) || s.Blocks != 1)
	}
	switch {
	case isPlain:
		return [][]byte{p.Payload}, 0
	case !isRedundant:
		return nil, UnknownCodec
	}
	if blocks := splitRedundant(p.Payload); blocks != nil {
		return blocks, 0
	}
	return nil, BadPayload
}

// ExpectNewSender says that another party has taken over the far end. The next change of SSRC is then not marked as a possible loss.
func (t *TextStream) ExpectNewSender() { t.receiver.expectsNew = true }

// Stats returns the stream's counts. Received, Lost and the fields about audio are not used.
func (t *TextStream) Stats() Stats { return t.stream.Stats() }

// Flush is like Exchange, but does not wait for missing packets. Call it once before Close, to get the text
// that was waiting behind a missing packet.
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
		if agreed := int(t.session.Blocks); agreed != 0 {
			blocks = blocks[max(len(blocks)-agreed, 0):]
		}
		payload = joinRedundant(blocks, t.session.PayloadType)
		h.PayloadType = t.session.RedundancyType
	}
	t.stream.send(h, copy(t.stream.payload(), payload))
}
