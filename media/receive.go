package media

import (
	"encoding/binary"
	"iter"
	"time"

	"github.com/pion/rtp"

	"example.com/psap-sip/media/amr"
)

// maxPollPackets limits the work that a flood of packets can cause in one poll.
const maxPollPackets = 256

const comfortNoiseType = 13

// Poll receives the packets that have arrived, so that Read and Events can return their contents. It
// then calls Advance. Poll never blocks. Before the first call of Configure it does nothing, and
// packets wait in the socket.
func (s *Stream) Poll(now time.Time) {
	s.receivePackets(now, func(*Packet) bool { return true })
	s.Advance(now)
}

// Arrivals receives packets as Poll does, but does not call Advance. It yields each packet after processing it,
// so Read can already return the frames that the packet completed. A packet is valid only until the next is
// yielded. If the loop ends early, the remaining packets are still processed.
func (s *Stream) Arrivals(now time.Time) iter.Seq[*Packet] {
	return func(yield func(*Packet) bool) { s.receivePackets(now, yield) }
}

// Advance does the timed part of Poll. It gives up missing packets whose timeout has passed, reads the far
// end's RTCP reports, and sends our report when it is due.
func (s *Stream) Advance(now time.Time) {
	if s.session.Codec != "" {
		s.assembler.Advance(now.Sub(s.opened))
		s.pollReports(now)
	}
}

// Read writes the next received frame to f and returns true. It returns false if no frame is complete. One poll
// may complete several frames, so call Read until it returns false.
func (s *Stream) Read(f *Frame) bool {
	if !s.assembler.Pop(f) {
		return false
	}
	f.packetFrames = s.assembler.timeline.packetSize / FrameSamples
	s.read.frames++
	if !f.Gap || f.Lost != 0 {
		s.read.sent++
	}
	return true
}

// frameCount counts the frames that Read has returned. RelayFrame uses the counts as the timestamp and the
// sequence number that a sender of one frame in each packet would have used.
type frameCount struct {
	frames uint32
	sent   uint16 // the frames that were not part of a pause
}

// IsRTP reports whether a packet is RTP, as opposed to the STUN and RTCP that may share its
// port (RFC 7983, RFC 5761).
func IsRTP(packet []byte) bool {
	const firstRTCPType, lastRTCPType = 192, 223
	return len(packet) >= headerSize && packet[0]>>6 == rtpVersion &&
		(packet[1] < firstRTCPType || packet[1] > lastRTCPType)
}

// receivePackets assembles each waiting packet, and passes it to show until show returns false.
func (s *Stream) receivePackets(now time.Time, show func(*Packet) bool) {
	if s.session.Codec == "" {
		return
	}
	s.events = s.events[:0]
	showing := true
	s.receiveAll(now, func(p *rtp.Packet) {
		s.assemble(p, now)
		showing = showing && show(&s.packet)
	})
}

// receiveAll calls handle for each waiting packet that belongs to the call, after decrypting it.
func (s *Stream) receiveAll(now time.Time, handle func(*rtp.Packet)) {
	for range maxPollPackets / batchSize {
		datagrams := s.rtp.receive(&s.batch)
		for _, d := range datagrams {
			if s.admit(d, now) {
				handle(&s.incoming)
			} else {
				s.stats.Refused++
			}
		}
		if len(datagrams) < batchSize {
			return
		}
	}
}

// admit parses a datagram into s.incoming. It reports whether the datagram is valid and authentic RTP from a
// sender that belongs to the call.
func (s *Stream) admit(d datagram, now time.Time) bool {
	if d.tooLong {
		s.noteUnusable(TooLong, 0, d.from, now)
	}
	if !IsRTP(d.data) {
		return false
	}
	ssrc := binary.BigEndian.Uint32(d.data[8:])
	payloadType := d.data[1] & 0x7f
	if !s.rtp.piped && !s.source.admits(d.from, ssrc, &s.session, now) {
		s.noteUnusable(FromStranger, payloadType, d.from, now)
		return false
	}
	plain, ok := s.cipher.open(d.data, &s.incoming.Header)
	if !ok || s.incoming.Unmarshal(plain) != nil {
		s.noteUnusable(NotAuthentic, payloadType, d.from, now)
		return false
	}
	if s.source.record(d.from, ssrc, &s.session, now) {
		s.rtp.setRemotes(s.source.destinations(&s.session))
	}
	if s.trace != nil {
		s.trace(plain, s.local, d.from, false)
	}
	s.stats.LastHeard = now
	return true
}

func (s *Stream) assemble(h *rtp.Packet, now time.Time) {
	s.stats.ComfortNoise = h.PayloadType == comfortNoiseType
	format := s.session.formatOf(h)
	p := &s.packet
	*p = Packet{
		SSRC:      h.SSRC,
		Sequence:  h.SequenceNumber,
		Timestamp: h.Timestamp,
		Codec:     format.Codec,
		Payload:   h.Payload,
		Arrival:   now.Sub(s.opened),

		comfortNoise: s.stats.ComfortNoise,
	}
	if _, isAMR := p.Codec.Band(); isAMR && !s.unpack(p, format) {
		s.stats.Refused++ // the packet's frames will also count as lost
		s.noteUnusable(BadPayload, h.PayloadType, s.source.address, now)
		return
	}
	switch {
	case p.Codec != "":
		s.reports.arrived(p)
		if len(h.Payload) > 0 {
			s.stats.LastAudio = now
		}
	case s.receiveEvent(h), s.stats.ComfortNoise:
	case len(h.Payload) > 0: // an empty packet only keeps a NAT open
		s.noteUnusable(UnknownCodec, h.PayloadType, s.source.address, now)
	}
	s.assembler.Push(p)
}

// formatOf returns the format of a packet. Its Codec is "" if the packet is not audio that we can decode.
func (s *Session) formatOf(p *rtp.Packet) Format {
	switch {
	case looksLikeEvent(p): // One side's number for events may be the other side's number for a codec.
		return Format{}
	case p.PayloadType == s.PayloadType, p.PayloadType == s.OwnType && s.OwnType != 0:
		return Format{s.Codec, p.PayloadType, s.AMR.OctetAligned}
	}
	for _, f := range s.OtherFormats {
		if f.PayloadType == p.PayloadType {
			return f
		}
	}
	return Format{Codec: StaticCodec(p.PayloadType), PayloadType: p.PayloadType}
}

// unpack replaces the payload of an AMR packet with its frames in the storage form, and applies its mode
// request. It reports whether the payload is well formed.
func (s *Stream) unpack(p *Packet, format Format) bool {
	band, _ := format.Codec.Band()
	frames, request, err := s.unpacker.Unpack(amr.Format{Band: band, OctetAligned: format.OctetAligned}, s.unpacked[:0], p.Payload)
	s.unpacked = frames
	p.Payload = frames
	if err == nil && format.Codec == s.session.Codec {
		s.encoder.Request(request)
	}
	return err == nil
}
