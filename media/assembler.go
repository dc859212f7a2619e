package media

import (
	"slices"
	"time"

	"example.com/psap-sip/media/amr"
)

// Packet is an RTP packet as an Assembler needs it.
type Packet struct {
	SSRC      uint32
	Sequence  uint16
	Timestamp uint32
	Codec     Codec         // "" for a packet without audio, such as DTMF or comfort noise
	Payload   []byte        // of AMR, the frames as amr.Format.Unpack gives them
	Arrival   time.Duration // on any steady clock
}

// samples returns how long the packet's audio is.
func (p *Packet) samples() int {
	if band, isAMR := p.Codec.Band(); isAMR {
		return band.Count(p.Payload) * FrameSamples
	}
	if p.Codec == "" {
		return 0
	}
	return len(p.Payload)
}

// How long an Assembler waits for a packet that others have overtaken.
const (
	ModemPatience = 80 * time.Millisecond
	VoicePatience = FrameDuration
)

const (
	maxPending = 32
	maxAhead   = 64 // a longer step of the sequence number is a new start, not a loss
	// A new start must show itself for some time after the old stream's last
	// packet; for longer if it steps back, as repeated packets look the same.
	proofOfNewStart     = FrameDuration + FrameDuration/2
	proofOfSteppingBack = 5*FrameDuration + FrameDuration/2
	maxWait             = 250 * time.Millisecond
)

// Assembler puts one sender's packets in order and makes one unbroken stream
// of frames from them, whatever their size. The zero value is ready for use.
type Assembler struct {
	// Patience is how long to wait for a missing packet. Zero means ModemPatience.
	Patience time.Duration
	// Library decodes AMR. Without one, that is taken for silence.
	Library amr.Library

	started  bool
	ssrc     uint32
	sequence uint16        // of the last packet taken
	arrival  time.Duration // of the same
	pending  []Packet      // in order of arrival; the spare capacity keeps payload buffers
	timeline timeline

	received, lost uint64
}

// Push takes a packet. It keeps no reference to the payload.
func (a *Assembler) Push(p *Packet) {
	if a.follows(p) {
		a.accept(p)
		a.acceptFollowers()
	} else {
		a.buffer(p)
	}
	a.Advance(p.Arrival)
}

// Advance tells the time, so that the wait for missing packets can end.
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

// Flush ends the stream: it waits for nothing more, and completes the last frame.
func (a *Assembler) Flush() {
	for len(a.pending) > 0 {
		a.resolve(true)
	}
	a.timeline.flush()
}

// Pop writes the next frame, if one is complete.
func (a *Assembler) Pop(f *Frame) bool { return a.timeline.pop(f) }

// Counts returns how many packets were taken and how many were given up for lost.
func (a *Assembler) Counts() (received, lost uint64) { return a.received, a.lost }

func (a *Assembler) step(p *Packet) int { return int(int16(p.Sequence - a.sequence)) }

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

func (a *Assembler) remove(i int) {
	spare := a.pending[i]
	copy(a.pending[i:], a.pending[i+1:])
	a.pending[len(a.pending)-1] = spare
	a.pending = a.pending[:len(a.pending)-1]
}

// resolve deals with the oldest held packet, and reports whether it could yet.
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

// runOf finds the held packets of one stream with the oldest. It returns the place of the first in sequence, and their number.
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

// newStartProven reports whether the old stream has been silent for long enough, while packets came.
func (a *Assembler) newStartProven(oldest *Packet) bool {
	proof := proofOfNewStart
	stepsBack := oldest.SSRC == a.ssrc && -maxAhead <= a.step(oldest) && a.step(oldest) <= 0
	if stepsBack {
		proof = proofOfSteppingBack
	}
	return a.pending[len(a.pending)-1].Arrival > a.arrival+proof
}
