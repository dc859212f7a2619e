package media

import (
	"slices"
	"time"

	"github.com/pion/rtp"
)

// convertsPackets reports whether the speech from a stream can be sent on without being put in order first.
func (s *Stream) convertsPackets(from *Stream) bool {
	return s.session.Codec.isG711() && from.session.Codec.isG711()
}

// RelayPacket sends on a packet of another stream's Arrivals at once, if both streams have G.711. A loss stays
// a gap, for the listener's phone to conceal. With any other codec it does nothing, and RelayFrame does the work.
func (s *Stream) RelayPacket(from *Stream, p *Packet, now time.Time) {
	if !s.session.Send || !s.convertsPackets(from) {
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
	case o.samples <= maxPayload:
		s.relayed += o.interval
		s.transmit(&h, s.convert(p.Codec, p.Payload))
	default:
		s.sendInFrames(h, p)
	}
}

// sendInFrames cuts up a packet that is longer than a phone may take.
func (s *Stream) sendInFrames(h rtp.Header, p *Packet) {
	late := h.SequenceNumber != s.out.SequenceNumber-1
	if late {
		return // only one sequence number was kept free for this packet
	}
	s.out.SequenceNumber--
	for payload := range slices.Chunk(p.Payload, FrameSamples) {
		s.relayed += time.Duration(len(payload)) * sampleDuration
		s.send(h, s.convert(p.Codec, payload))
		h.Timestamp += FrameSamples
		h.Marker = false
	}
}

// convert writes the next payload from one in either kind of G.711, and returns its size.
func (s *Stream) convert(from Codec, payload []byte) int {
	if from == s.session.Codec {
		return copy(s.payload(), payload)
	}
	var samples [maxPayload]int16
	from.Decode(samples[:], payload)
	s.session.Codec.Encode(s.payload(), samples[:len(payload)])
	return len(payload)
}

// RelayFrame sends on the frame that another stream's Read has just given, unless RelayPacket has seen
// to it. AMR is encoded anew only if the far end would not take it as it came.
func (s *Stream) RelayFrame(from *Stream, f *Frame, now time.Time) {
	if !s.session.Send || s.convertsPackets(from) || f.Gap {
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
	s.transmit(&h, s.encode(&f.Samples, h.Timestamp))
}

// Relayed returns how much speech of other streams has left on this one. What was dropped to keep the delay short does not count.
func (s *Stream) Relayed() time.Duration { return s.relayed }

// Fill is each tick's Write while speech is being relayed: it sends silence if that has stopped.
func (s *Stream) Fill(now time.Time) {
	if !s.relay.live || now.Sub(s.relay.due()) >= fillAfter {
		s.WriteAt(&silence, now)
	}
}

var silence Samples

// WriteAt is Write for a stream that may have been relaying. Its clock goes on from where that stopped.
func (s *Stream) WriteAt(samples *Samples, now time.Time) {
	s.skipOverdue(now)
	s.Write(samples)
}

// skipOverdue moves our clock past the frames that the sender has not given.
func (s *Stream) skipOverdue(now time.Time) {
	frames := now.Sub(s.relay.due()) / FrameDuration
	if s.relay.live && frames > 0 {
		s.out.Timestamp += uint32(frames) * s.frameTicks()
		s.out.Marker = true
	}
}
