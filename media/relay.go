package media

import (
	"time"

	"github.com/pion/rtp"
)

// convertsPackets reports whether speech from the given stream can be forwarded packet by packet, without
// being put in order first.
func (s *Stream) convertsPackets(from *Stream) bool {
	return s.session.Codec.isG711() && from.session.Codec.isG711()
}

// RelayPacket forwards p, a packet that from.Arrivals has just yielded, on s. A lost packet stays a gap in what
// s sends, for the listener's phone to conceal.
//
// RelayPacket does nothing unless the packet and both streams use G.711. For other codecs [Stream.RelayFrame] does the work,
// so the caller should call both.
func (s *Stream) RelayPacket(from *Stream, p *Packet, now time.Time) {
	if _, isAMR := p.Codec.Band(); isAMR || !s.session.Send || !s.convertsPackets(from) {
		return
	}
	o := origin{
		sender:    sender{stream: from.out.SSRC, ssrc: p.SSRC},
		sequence:  p.Sequence,
		timestamp: p.Timestamp,
		samples:   p.samples(),
		interval:  time.Duration(p.samples()) * sampleDuration,
		marker:    from.incoming.Marker,
	}
	if o.samples == 0 {
		s.relay.skipNonAudio(&o)
		return
	}
	o.quiet = s.relay.ahead > toleratedLead && isQuietPayload(p)
	h, ok := s.splice(&o, now)
	switch {
	case !ok:
	case o.samples <= s.session.maxSamples():
		s.relayed += o.interval
		s.transmit(&h, s.convert(p.Codec, p.Payload))
	case s.releaseSequenceNumber(&h):
		s.relayed += o.interval
		s.sendInPieces(h, p.Codec, p.Payload)
	}
}

// releaseSequenceNumber takes back the sequence number that splice has given to h, so that several packets can take its place.
// It reports false for a late packet, for which only one number was kept free.
func (s *Stream) releaseSequenceNumber(h *rtp.Header) bool {
	late := h.SequenceNumber != s.out.SequenceNumber-1
	if !late {
		s.out.SequenceNumber--
	}
	return !late
}

// convert writes a payload of either G.711 law to s.payload, in the law of the session, and returns its size.
func (s *Stream) convert(from Codec, payload []byte) int {
	if from == s.session.Codec {
		return copy(s.payload(), payload)
	}
	var samples [maxPayload]int16
	from.Decode(samples[:], payload)
	s.session.Codec.Encode(s.payload(), samples[:len(payload)])
	return len(payload)
}

// RelayFrame forwards f, the frame that from.Read has just returned, on s. It does nothing if the frame and
// both streams use G.711, because [Stream.RelayPacket] has then forwarded the audio. An AMR frame is encoded again only if the
// far end would not accept it unchanged.
func (s *Stream) RelayFrame(from *Stream, f *Frame, now time.Time) {
	wentAsPacket := s.convertsPackets(from) && !f.fromAMR
	if !s.session.Send || wentAsPacket || f.Gap {
		return
	}
	h, ok := s.splice(&origin{
		sender:    sender{stream: from.out.SSRC, decoded: true},
		sequence:  from.read.sent,
		timestamp: from.read.frames * FrameSamples,
		samples:   FrameSamples,
		interval:  time.Duration(max(f.packetFrames, 1)) * FrameDuration,
		quiet:     s.relay.ahead > toleratedLead && isQuiet(f.Samples[:]),
	}, now)
	if !ok {
		return
	}
	s.relayed += f.audio()
	if s.encoder != nil && f.coded.present && f.coded.band == s.session.AMR.Band {
		if payload, ok := s.encoder.Repack(s.payload()[:0], &f.coded.frame, h.Timestamp/s.frameTicks()); ok {
			s.transmit(&h, len(payload))
			return
		}
	}
	if s.releaseSequenceNumber(&h) {
		s.sendFrame(h, &f.Samples)
	}
}

// Relayed returns how much speech from other streams has been sent on s. Speech that was dropped to keep the
// delay short does not count.
func (s *Stream) Relayed() time.Duration { return s.relayed }

// Fill is called on each tick instead of Write while speech is being relayed to s. It sends a frame of silence
// if the relayed speech has not begun, or is 60 ms overdue, and otherwise does nothing.
func (s *Stream) Fill(now time.Time) {
	if !s.relay.live || now.Sub(s.relay.due()) >= fillAfter {
		s.WriteAt(&silence, now)
	}
}

var silence Samples

// WriteAt is like Write, for a stream that may have been relaying. It first advances the RTP timestamp by the
// time for which relayed speech has been overdue.
func (s *Stream) WriteAt(samples *Samples, now time.Time) {
	s.skipOverdue(now)
	s.Write(samples)
}

// skipOverdue advances our RTP timestamp past the frames that the relayed sender has not delivered in time.
func (s *Stream) skipOverdue(now time.Time) {
	frames := now.Sub(s.relay.due()) / FrameDuration
	if s.relay.live && frames > 0 {
		s.out.Timestamp += uint32(frames) * s.frameTicks()
		s.out.Marker = true
	}
}
