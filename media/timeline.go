package media

import "example.com/psap-sip/media/amr"

const (
	// maxTrustedLoss is how many missing packets are believed even if there was no matching pause in arrival.
	maxTrustedLoss = 25
	// minPause is the shortest pause in arrival, in samples, that becomes a gap when the
	// timestamps cannot be used.
	minPause = 5 * FrameSamples
	// timestampSlack is the error, in samples, below which a timestamp after a loss counts as exact.
	timestampSlack = 40
	// wallClockPackets is for how many packets timestamps are rounded, after a timestamp that was slightly off.
	wallClockPackets = 50
)

// timeline lays packets, which it gets in order, on one axis of samples. A single inserted or removed sample
// would shift every later symbol of the modem. So the timeline believes a timestamp only as far as the packets'
// arrival times support it.
type timeline struct {
	started    bool
	end        uint32 // the timestamp after the last audio
	ticks      uint32 // ticks of that timestamp's clock in one sample
	packetSize int    // samples in the last audio packet
	missing    int    // packets missing since the last audio packet
	wallClock  int    // packets for which the sender is still assumed to take timestamps from a wall clock
	position   int64  // samples on the timeline so far
	lead       int64  // the most that position has lately been ahead of the arrival clock

	decoder    *amr.Decoder // nil for G.711
	coded      codedFrame   // the frame being decoded; a local variable would be allocated for each packet
	decoded    [FrameSamples]int16
	background background // of the pause that the last packet announced
	partial    Frame
	fill       int
	queue      []run
	next       int // the index in queue of the next run to pop
}

// run is a frame that repeats count times, so that a long gap needs no more memory than a short gap.
type run struct {
	frame Frame
	count int64
}

// continuesIn reports whether a packet has the audio that comes next.
func (t *timeline) continuesIn(p *Packet) bool {
	fresh := t.withoutRepeats(*p)
	return t.started && fresh.Timestamp == t.end && len(fresh.Payload) > 0
}

// add appends the audio of p, before which the given number of packets are missing. It returns how many of the
// missing packets contained audio.
func (t *timeline) add(p *Packet, missing int, newSource bool) (lost int) {
	t.missing += missing
	newSource = newSource || p.Codec.ticks() != t.ticks
	if !newSource {
		fresh := t.withoutRepeats(*p)
		p = &fresh
	}
	size := p.samples()
	if p.comfortNoise {
		t.background = backgroundOfPacket(p.Payload)
	}
	if size == 0 {
		return 0
	}
	arrival := int64(p.Arrival / sampleDuration)
	if t.started {
		pause := max(t.lead-(t.position+int64(size)-arrival), 0)
		gap := t.gap(p, pause, newSource)
		lost = int(min(int64(t.missing), (gap+int64(t.packetSize)-1)/int64(t.packetSize)))
		t.skip(gap, lost > 0)
		t.idleDecoder(gap)
	}
	if band, isAMR := p.Codec.Band(); isAMR {
		t.appendAMR(band, p.Payload)
	} else {
		t.append(p.Codec, p.Payload)
	}
	// The lead sinks slowly, to follow a sender whose clock is slower than ours.
	t.lead = max(t.lead-2, t.position-arrival)
	if !t.started {
		t.lead = t.position - arrival
	}
	t.started = true
	t.ticks = p.Codec.ticks()
	t.end = p.Timestamp + uint32(size)*t.ticks
	t.packetSize = size
	t.missing = 0
	return lost
}

// gap returns how many samples of silence belong before p. pause is how much later than
// expected p arrived, in samples.
func (t *timeline) gap(p *Packet, pause int64, newSource bool) int64 {
	claimed := int64(int32(p.Timestamp-t.end)) / int64(t.ticks)
	size := int64(t.packetSize)
	missing := int64(t.missing)
	t.wallClock = max(t.wallClock-1, 0)
	rounded := (claimed + size/2) / size * size
	off := max(claimed-missing*size, missing*size-claimed) // how far the claim is from the missing packets' length
	slightlyOff := max(claimed, -claimed) < size*3/4 && (missing == 0 || claimed < timestampSlack)
	explainedByLoss := missing <= maxTrustedLoss && claimed <= missing*2*FrameSamples
	explainedByPause := claimed <= min(2*(pause+FrameSamples/2), pause+SampleRate)
	switch {
	case newSource: // its timestamps are unrelated to the earlier ones
	case claimed == 0:
		return 0
	case slightlyOff:
		t.wallClock = wallClockPackets // the sender takes its timestamps from a wall clock
		return 0
	case 0 < missing && missing <= maxTrustedLoss && off < timestampSlack:
		return missing * size
	case claimed > 0 && (explainedByLoss || explainedByPause):
		if t.wallClock > 0 {
			return rounded
		}
		return claimed
	}
	if pause < minPause {
		return 0
	}
	return (pause + FrameSamples/2) / FrameSamples * FrameSamples
}

func (t *timeline) append(codec Codec, payload []byte) {
	t.background = background{}
	for len(payload) > 0 {
		n := min(len(payload), FrameSamples-t.fill)
		codec.Decode(t.partial.Samples[t.fill:], payload[:n])
		payload = payload[n:]
		t.partial.received += n
		t.advance(n)
	}
}

// skip appends samples of silence, and marks them as lost if lost is set.
func (t *timeline) skip(samples int64, lost bool) {
	var mask Loss
	if lost {
		mask = allLost
	}
	for samples > 0 {
		whole := samples / FrameSamples
		if t.fill == 0 && whole > 0 {
			t.queue = append(t.queue, run{Frame{Lost: mask, Gap: true}, whole})
			t.position += whole * FrameSamples
			samples %= FrameSamples
			continue
		}
		n := int(min(samples, int64(FrameSamples-t.fill)))
		from := (t.fill + samplesPerLossBit - 1) / samplesPerLossBit
		to := (t.fill + n) / samplesPerLossBit
		t.partial.Lost |= mask & (1<<to - 1) &^ (1<<from - 1)
		samples -= int64(n)
		t.advance(n)
	}
}

func (t *timeline) advance(samples int) {
	t.position += int64(samples)
	t.fill += samples
	if t.fill == FrameSamples {
		t.queue = append(t.queue, run{t.partial, 1})
		t.partial = Frame{}
		t.fill = 0
	}
}

func (t *timeline) flush() {
	if t.fill > 0 {
		t.skip(int64(FrameSamples-t.fill), true)
	}
}

func (t *timeline) pop(f *Frame) bool {
	if t.next == len(t.queue) {
		t.queue = t.queue[:0]
		t.next = 0
		return false
	}
	r := &t.queue[t.next]
	*f = r.frame
	r.count--
	if r.count == 0 {
		t.next++
	}
	return true
}
