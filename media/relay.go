package media

import (
	"slices"
	"time"

	"github.com/pion/rtp"
)

const (
	// fillAfter is how much of the relayed speech may be missing before we send silence. A phone conceals so much by itself.
	fillAfter = 3 * FrameDuration
	// maxEarly is how far a timestamp may run ahead of its packet's arrival, and still be believed.
	maxEarly = 200 * time.Millisecond
)

// origin says where a piece of relayed speech stood in its sender's stream.
type origin struct {
	sender    sender
	sequence  uint16
	timestamp uint32 // in samples
	samples   int
	interval  time.Duration // until more is due
	marker    bool
}

// sender is one SSRC on one of our streams. The frames that a stream has decoded are a sender too.
type sender struct {
	stream, ssrc uint32
	decoded      bool
}

// relay maps a sender's sequence numbers and timestamps onto a stream's own.
type relay struct {
	live    bool   // the last audio that left was relayed
	last    origin // the newest that was
	sentAs  uint32 // its timestamp on our clock
	arrival time.Time
	holes   uint64 // bit i is set while the sequence number i before our last awaits its packet
}

func (r *relay) due() time.Time { return r.arrival.Add(r.last.interval) }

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
		marker:    from.header.Marker,
	}
	if o.samples == 0 {
		s.relay.passOver(&o)
		return
	}
	h, ok := s.splice(&o, now)
	switch {
	case !ok:
	case o.samples <= maxPayload:
		s.transmit(&h, s.convert(p.Codec, p.Payload))
	default:
		s.sendInFrames(h, p)
	}
}

// sendInFrames cuts up a packet that is longer than a phone may take.
func (s *Stream) sendInFrames(h rtp.Header, p *Packet) {
	if late := h.SequenceNumber != s.out.SequenceNumber-1; late { // it has only one number to take
		return
	}
	s.out.SequenceNumber--
	for payload := range slices.Chunk(p.Payload, FrameSamples) {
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
	}, now)
	if !ok {
		return
	}
	if s.encoder != nil && f.coded.present && f.coded.band == s.session.AMR.Band {
		if payload, ok := s.encoder.Repack(s.payload()[:0], &f.coded.frame, h.Timestamp/s.frameTicks()); ok {
			s.transmit(&h, len(payload))
			return
		}
	}
	s.transmit(&h, s.encode(&f.Samples, h.Timestamp))
}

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
	if frames := now.Sub(s.relay.due()) / FrameDuration; s.relay.live && frames > 0 {
		s.out.Timestamp += uint32(frames) * s.frameTicks()
		s.out.Marker = true
	}
}

// splice returns the header under which a piece of speech leaves, and false if it should not.
func (s *Stream) splice(o *origin, now time.Time) (h rtp.Header, ok bool) {
	r := &s.relay
	s.out.PayloadType = s.session.PayloadType
	sameSender := o.sender == r.last.sender
	step := int(int16(o.sequence - r.last.sequence))
	lead := int32(o.timestamp - r.last.timestamp)
	mapped := r.sentAs + uint32(lead)*s.session.Codec.ticks()
	switch {
	case !r.live:
	case sameSender && lead <= 0 && -maxAhead < step && step <= 0:
		return s.fillHole(uint(-step), mapped)
	case !sameSender && o.sender.stream == r.last.sender.stream && now.Before(r.due().Add(-clockGrain)):
		return h, false // a second sender, beside one that goes on
	}

	slotIsFree := r.live || int32(mapped-s.out.Timestamp) >= 0
	believable := lead > 0 && time.Duration(lead)*sampleDuration <= now.Sub(r.arrival)+maxEarly
	keepsTiming := sameSender && believable && slotIsFree
	lost := 0
	if !keepsTiming {
		s.skipOverdue(now)
		mapped = s.out.Timestamp
	} else if leavesGap := r.live && mapped != s.out.Timestamp; leavesGap && 1 < step && step <= maxAhead {
		lost = step - 1
	}

	h = s.out
	h.Marker = h.Marker || o.marker || !r.live
	h.Timestamp = mapped
	h.SequenceNumber += uint16(lost)
	s.out.Marker = false
	s.out.Timestamp = mapped + uint32(o.samples)*s.session.Codec.ticks()
	s.out.SequenceNumber = h.SequenceNumber + 1
	holes := r.holes<<(lost+1) | (1<<lost-1)<<1
	if !keepsTiming || step != lost+1 {
		holes = 0
	}
	*r = relay{live: true, last: *o, sentAs: mapped, arrival: now, holes: holes}
	return h, true
}

// fillHole lets a packet that others have overtaken leave under the number that was kept for it. A repeat finds none.
func (s *Stream) fillHole(behind uint, timestamp uint32) (h rtp.Header, ok bool) {
	if s.relay.holes>>behind&1 == 0 {
		return h, false
	}
	s.relay.holes &^= 1 << behind
	h = s.out
	h.SequenceNumber -= uint16(behind) + 1
	h.Timestamp = timestamp
	return h, true
}

// passOver notes a packet without audio, so that its number does not count as a loss.
func (r *relay) passOver(o *origin) {
	if o.sender == r.last.sender && int16(o.sequence-r.last.sequence) > 0 {
		r.last.sequence = o.sequence
		r.holes = 0
	}
}
