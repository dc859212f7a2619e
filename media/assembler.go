package media

import (
	"slices"
	"time"

	"example.com/psap-sip/media/amr"
)

// A Packet is the part of a received RTP packet that an [Assembler] needs.
type Packet struct {
	SSRC      uint32
	Sequence  uint16
	Timestamp uint32
	Codec     Codec         // "" for a packet without audio, such as DTMF or comfort noise
	Payload   []byte        // for AMR, the frames as [amr.Format.Unpack] returns them
	Arrival   time.Duration // the time of arrival, on any monotonic clock

	comfortNoise bool // the payload is that of RFC 3389
}

// samples returns the length of the packet's audio, in samples.
func (p *Packet) samples() int {
	if band, isAMR := p.Codec.Band(); isAMR {
		return band.Count(p.Payload) * FrameSamples
	}
	if p.Codec == "" {
		return 0
	}
	return len(p.Payload)
}

// Timeouts for [Assembler.Patience] and [Stream.SetPatience]: how long to wait for a packet that later packets
// have overtaken. The modem needs every packet, and a conversation needs a short delay.
const (
	ModemPatience = 80 * time.Millisecond
	VoicePatience = FrameDuration
)

const (
	maxPending = 32 // packets that may wait for a missing packet
	maxAhead   = 64 // a larger step of the sequence number is a new start, not a loss
	// A new start is believed only if its packets still arrive this long after the old stream's last packet. If
	// the sequence number steps back, it takes longer, because repeated packets look the same.
	proofOfNewStart     = FrameDuration + FrameDuration/2
	proofOfSteppingBack = 5*FrameDuration + FrameDuration/2
	maxWait             = 250 * time.Millisecond // after this time an undecided packet is dropped
)

// An Assembler puts the packets of one sender in order, and turns them into one unbroken stream of 20 ms
// frames, whatever the size of the packets. Audio that was lost or never sent becomes silence of the right
// length, so that every later sample keeps its position.
//
// Call Push for each packet, Advance as time passes, and Pop until it returns false. The
// zero value is ready for use.
type Assembler struct {
	// Patience is the timeout for a missing packet. Zero means ModemPatience.
	Patience time.Duration
	// Library decodes AMR. If it is nil, AMR packets give silence.
	Library amr.Library

	started  bool
	ssrc     uint32
	sequence uint16        // the sequence number of the last accepted packet
	arrival  time.Duration // the arrival of the last accepted packet
	pending  []Packet      // packets that do not follow yet, in order of arrival; the spare capacity keeps payload buffers
	timeline timeline

	received, lost uint64
}

// Push adds a packet, and advances the time to the packet's arrival. It keeps no reference to p or its payload.
func (a *Assembler) Push(p *Packet) {
	if a.follows(p) {
		a.accept(p)
		a.acceptFollowers()
	} else {
		a.buffer(p)
	}
	a.Advance(p.Arrival)
}

// Advance sets the time, on the clock of [Packet.Arrival]. Packets that have been missing for longer than the
// timeout are given up as lost, and the audio after them becomes available to Pop.
func (a *Assembler) Advance(now time.Duration) {
	timeout := a.Patience
	if timeout == 0 {
		timeout = ModemPatience
	}
	for len(a.pending) > 0 {
		// Half a frame of slack, or a poll that comes a little early would add a whole one.
		age := now - a.pending[0].Arrival + FrameDuration/2
		full := len(a.pending) == maxPending
		if age < timeout && !full {
			return
		}
		mustDecide := full || age > maxWait
		if !a.resolve(mustDecide) {
			return
		}
	}
}

// Flush ends the stream. It stops waiting for missing packets, and completes the last frame with
// samples that are marked as lost.
func (a *Assembler) Flush() {
	for len(a.pending) > 0 {
		a.resolve(true)
	}
	a.timeline.flush()
}

// Pop writes the next frame to f and returns true. It returns false if no frame is complete.
func (a *Assembler) Pop(f *Frame) bool { return a.timeline.pop(f) }

// Counts returns how many packets were accepted, and how many were given up as lost.
func (a *Assembler) Counts() (received, lost uint64) { return a.received, a.lost }

// step returns how far the sequence number of p is ahead of the last accepted packet.
func (a *Assembler) step(p *Packet) int { return int(int16(p.Sequence - a.sequence)) }

// ahead reports whether p is a later packet of the present stream.
func (a *Assembler) ahead(p *Packet) bool {
	return p.SSRC == a.ssrc && 0 < a.step(p) && a.step(p) <= maxAhead
}

// follows reports whether p is next, by its sequence number or by its timestamp.
func (a *Assembler) follows(p *Packet) bool {
	switch {
	case !a.started:
		return true
	case p.SSRC != a.ssrc:
		return false
	}
	return a.step(p) == 1 || p.Codec != "" && a.timeline.continuesIn(p)
}

func (a *Assembler) accept(p *Packet) {
	missing := 0
	if a.started && p.SSRC == a.ssrc && a.step(p) > 1 {
		missing = a.step(p) - 1
	}
	a.timeline.chooseDecoder(a.Library, p.Codec)
	a.lost += uint64(a.timeline.add(p, missing, p.SSRC != a.ssrc))
	a.received++
	a.started = true
	a.ssrc = p.SSRC
	a.sequence = p.Sequence
	a.arrival = max(a.arrival, p.Arrival)
}

func (a *Assembler) acceptFollowers() {
	for i := 0; i < len(a.pending); i++ {
		if a.follows(&a.pending[i]) {
			a.accept(&a.pending[i])
			a.remove(i)
			i = -1 // start again, because a packet that was passed over may follow this one
		}
	}
}

// buffer adds a copy of p to the pending packets, unless p is a duplicate.
func (a *Assembler) buffer(p *Packet) {
	if p.SSRC == a.ssrc && p.Sequence == a.sequence {
		return
	}
	for i := range a.pending {
		if a.pending[i].SSRC == p.SSRC && a.pending[i].Sequence == p.Sequence {
			return
		}
	}
	a.pending = slices.Grow(a.pending, 1)[:len(a.pending)+1]
	slot := &a.pending[len(a.pending)-1]
	buffer := slot.Payload[:0]
	buffer = append(buffer, p.Payload...)
	*slot = *p
	slot.Payload = buffer
}

// remove deletes the i-th pending packet, and keeps its payload buffer for reuse.
func (a *Assembler) remove(i int) {
	spare := a.pending[i]
	copy(a.pending[i:], a.pending[i+1:])
	a.pending[len(a.pending)-1] = spare
	a.pending = a.pending[:len(a.pending)-1]
}

// resolve accepts the run of the oldest pending packet, or drops that packet. It reports false if
// it is too early to decide.
func (a *Assembler) resolve(mustDecide bool) bool {
	oldest := &a.pending[0]
	first, size := a.runOf(oldest)
	// While the stream goes on, a packet that does not fit is a repeat, a latecomer or a second sender.
	streamGoesOn := a.arrival > oldest.Arrival+proofOfNewStart
	switch {
	case a.ahead(oldest), !streamGoesOn && size > 1 && a.newStartProven(oldest):
		a.accept(&a.pending[first])
		a.remove(first)
		a.acceptFollowers()
	case streamGoesOn, mustDecide:
		a.remove(0)
	default:
		return false
	}
	return true
}

// runOf finds the pending packets that belong to the same stream as oldest. It returns the index of the first
// in sequence, and their number.
func (a *Assembler) runOf(oldest *Packet) (first, size int) {
	for i := range a.pending {
		p := &a.pending[i]
		distance := int16(p.Sequence - oldest.Sequence)
		near := max(distance, -distance) <= maxAhead
		if p.SSRC != oldest.SSRC || a.ahead(p) != a.ahead(oldest) || !near {
			continue
		}
		size++
		if int16(p.Sequence-a.pending[first].Sequence) < 0 {
			first = i
		}
	}
	return first, size
}

// newStartProven reports whether new packets have kept arriving for long enough since the
// old stream's last packet.
func (a *Assembler) newStartProven(oldest *Packet) bool {
	proof := proofOfNewStart
	stepsBack := oldest.SSRC == a.ssrc && -maxAhead <= a.step(oldest) && a.step(oldest) <= 0
	if stepsBack {
		proof = proofOfSteppingBack
	}
	return a.pending[len(a.pending)-1].Arrival > a.arrival+proof
}
