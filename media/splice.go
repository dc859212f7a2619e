package media

import (
	"slices"
	"time"

	"github.com/pion/rtp"
)

const (
	// fillAfter is how long relayed speech may be overdue before we send silence. A phone
	// conceals a shorter gap by itself.
	fillAfter = 3 * FrameDuration
	// maxEarly is how far a timestamp may run ahead of its packet's arrival, and still be believed.
	maxEarly = 200 * time.Millisecond
	// After a stall, speech arrives in a burst. It is sent after the silence with which we filled the stall, so
	// our RTP clock gets ahead of real time, and the listener would keep that delay. With a lead beyond
	// toleratedLead we drop quiet frames, and beyond maxLead any frames.
	toleratedLead = 2 * FrameDuration
	maxLead       = 500 * time.Millisecond
)

// origin describes a piece of relayed speech as it was in its sender's stream.
type origin struct {
	sender    sender
	sequence  uint16
	timestamp uint32 // in samples
	samples   int
	interval  time.Duration // the time until the sender's next piece is due
	marker    bool
	quiet     bool // the piece is quiet; set only while our clock is ahead
}

// sender identifies a source of relayed speech: one SSRC on one of our streams, or the frames that one
// of our streams has decoded.
type sender struct {
	stream, ssrc uint32
	decoded      bool
}

// relay maps a sender's sequence numbers and timestamps onto a stream's own.
type relay struct {
	live    bool   // the last audio that was sent was relayed
	last    origin // the newest piece of relayed speech
	sentAs  uint32 // the timestamp of last on our clock
	arrival time.Time
	ahead   time.Duration // by how much our clock has outrun the sender's packets
	holes   uint64        // bit i is set while the sequence number i before our last is kept free for a late packet
}

// due returns when the sender's next piece of speech should arrive.
func (r *relay) due() time.Time { return r.arrival.Add(r.last.interval) }

// splice fits a piece of speech into the stream that s sends, and returns the RTP header to send it with. It
// returns false if the piece is to be dropped.
func (s *Stream) splice(o *origin, now time.Time) (h rtp.Header, ok bool) {
	r := &s.relay
	s.out.PayloadType = s.session.PayloadType
	ticks := s.session.Codec.ticks()
	sameSender := o.sender == r.last.sender
	step := int(int16(o.sequence - r.last.sequence))
	later := int32(o.timestamp - r.last.timestamp)
	timestamp := r.sentAs + uint32(later)*ticks
	switch {
	case !r.live:
	case sameSender && later <= 0 && -maxAhead < step && step <= 0:
		return s.fillHole(uint(-step), timestamp)
	case !sameSender && o.sender.stream == r.last.sender.stream && now.Before(r.due().Add(-clockGrain)):
		return h, false // a second sender, while the first is still sending
	}

	believable := later > 0 && time.Duration(later)*sampleDuration <= now.Sub(r.arrival)+maxEarly
	slotIsFree := r.live || int32(timestamp-s.out.Timestamp) >= 0
	keepsTiming := sameSender && believable && slotIsFree
	if !keepsTiming {
		s.skipOverdue(now)
		timestamp = s.out.Timestamp
	}
	lost := 0
	leavesGap := r.live && timestamp != s.out.Timestamp
	if leavesGap && 1 < step && step <= maxAhead {
		lost = step - 1
	}
	holes := r.holes<<(lost+1) | (1<<lost-1)<<1
	if !keepsTiming || step != lost+1 {
		holes = 0
	}
	if keepsTiming && r.live && step == 1 && o.canBeDropped(r.ahead) {
		r.advance(o, r.sentAs, ticks, now, 0)
		return h, false
	}

	h = s.out
	h.Marker = h.Marker || o.marker || !r.live
	h.Timestamp = timestamp
	h.SequenceNumber += uint16(lost)
	s.out.Marker = false
	s.out.Timestamp = timestamp + uint32(o.samples)*ticks
	s.out.SequenceNumber = h.SequenceNumber + 1
	r.advance(o, timestamp, ticks, now, holes)
	return h, true
}

// advance records o as the newest piece of speech, and updates how far our clock is ahead.
func (r *relay) advance(o *origin, sentAs, ticks uint32, now time.Time, holes uint64) {
	var ahead time.Duration
	if o.sender.stream == r.last.sender.stream {
		onOurClock := time.Duration(int32(sentAs-r.sentAs)/int32(ticks)) * sampleDuration
		ahead = max(r.ahead+onOurClock-now.Sub(r.arrival), 0)
	}
	*r = relay{live: true, last: *o, sentAs: sentAs, arrival: now, ahead: ahead, holes: holes}
}

// canBeDropped reports whether the piece may be dropped because our clock is ahead. The frames of one long
// packet arrive together, so a lead of one packet does not count.
func (o *origin) canBeDropped(ahead time.Duration) bool {
	ahead -= o.interval
	return ahead > maxLead || ahead > toleratedLead && o.quiet
}

// isQuiet reports whether no sample is within 36 dB of full scale.
func isQuiet(samples []int16) bool {
	const limit = 512
	return !slices.ContainsFunc(samples, func(v int16) bool { return v > limit || v < -limit })
}

func isQuietPayload(p *Packet) bool {
	var samples [maxPacket]int16
	p.Codec.Decode(samples[:], p.Payload)
	return isQuiet(samples[:len(p.Payload)])
}

// fillHole returns the header for a packet that later packets have overtaken, with the sequence number that was
// kept free for it. It returns false if no number is free, as for a repeated packet.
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

// skipNonAudio notes a packet without audio, so that its sequence number does not count as a loss.
func (r *relay) skipNonAudio(o *origin) {
	if o.sender == r.last.sender && int16(o.sequence-r.last.sequence) > 0 {
		r.last.sequence = o.sequence
		r.holes = 0
	}
}
