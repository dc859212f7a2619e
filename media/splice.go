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
	// Speech that comes in a burst after a stall follows our silence, and so puts our clock ahead. The listener
	// would keep that delay. Beyond toleratedLead it is won back from pauses, and beyond maxLead from anything.
	toleratedLead = 2 * FrameDuration
	maxLead       = 500 * time.Millisecond
)

// origin says where a piece of relayed speech stood in its sender's stream.
type origin struct {
	sender    sender
	sequence  uint16
	timestamp uint32 // in samples
	samples   int
	interval  time.Duration // until more is due
	marker    bool
	quiet     bool // known only while our clock is ahead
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
	ahead   time.Duration // by how much our clock has outrun the sender's packets
	holes   uint64        // bit i is set while the sequence number i before our last awaits its packet
}

func (r *relay) due() time.Time { return r.arrival.Add(r.last.interval) }

// splice returns the header under which a piece of speech leaves, and false if it should not.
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
		return h, false // a second sender, beside one that goes on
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

// advance makes a piece of speech the newest.
func (r *relay) advance(o *origin, sentAs, ticks uint32, now time.Time, holes uint64) {
	var ahead time.Duration
	if o.sender.stream == r.last.sender.stream {
		onOurClock := time.Duration(int32(sentAs-r.sentAs)/int32(ticks)) * sampleDuration
		ahead = max(r.ahead+onOurClock-now.Sub(r.arrival), 0)
	}
	*r = relay{live: true, last: *o, sentAs: sentAs, arrival: now, ahead: ahead, holes: holes}
}

// canBeDropped allows for the lead that the frames of one long packet have.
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

// skipNonAudio notes a packet without audio, so that its number does not count as a loss.
func (r *relay) skipNonAudio(o *origin) {
	if o.sender == r.last.sender && int16(o.sequence-r.last.sequence) > 0 {
		r.last.sequence = o.sequence
		r.holes = 0
	}
}
