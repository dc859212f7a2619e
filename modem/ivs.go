package modem

// The vehicle's rules.
const (
	lockPreambles    = 3   // with the same timing
	lockReach        = 480 // how far a locked receiver follows the timing
	maxFailedChecks  = 8   // in a row, before the lock is dropped
	unreliableStarts = 6   // count as one reliable START
	restartStarts    = 3   // in a row, after a NACK
	restartDelay     = 87  // samples, so that the codec's frames cut the signal elsewhere
	robustNacks      = 10
	acksInARow       = 2
	hlacksInARow     = 3
	reliableHlacks   = 2
)

// ivsState is named after what the vehicle sends in it.
type ivsState uint8

const (
	ivsIdle ivsState = iota
	ivsPushing
	ivsSending
)

// IVS is the vehicle's modem. It sends its payload on START, begins again when
// the PSAP goes back to START, and stops on ACK.
type IVS struct {
	listener
	notices notices
	payload Payload

	// The downlink.
	downlink messageClock
	locked   bool
	last     Message // the latest message, the length of its run, and how many of them were reliable
	run      int
	reliable int
	starts   int
	nacks    int
	nacked   bool // since the uplink last began
	acted    bool // on this run of ACKs or higher-layer ACKs

	// The uplink.
	state ivsState
	mode  Mode
	word  codeword
	at    Sample // in the signal being sent
	delay int
	carry Frame // the previous frame, whose end the delay has held back
}

// NewIVS returns an idle vehicle modem that will send p.
func NewIVS(t *Tables, p *Payload) *IVS {
	v := &IVS{payload: *p}
	v.reset(t, (hlackField2+fieldSamples)/FrameSamples)
	return v
}

// Reset returns the modem to its state after NewIVS. It keeps the payload.
func (v *IVS) Reset() { *v = *NewIVS(v.tables, &v.payload) }

// SetPayload sets what the next transfer carries.
func (v *IVS) SetPayload(p *Payload) { v.payload = *p }

// SendStart sends push messages until the PSAP answers with START, or until Stop.
func (v *IVS) SendStart() {
	if v.state == ivsIdle {
		v.state = ivsPushing
		v.at = 0
	}
}

// Stop ends any transmission. The modem goes on listening.
func (v *IVS) Stop() {
	v.state = ivsIdle
	v.starts = 0
}

// Sending reports whether the next frame from Process is the modem's, and not mere silence.
func (v *IVS) Sending() bool { return v.state != ivsIdle }

// Process takes one received frame and writes one to send. The notices are
// valid until the next call of any method.
func (v *IVS) Process(in, out *Frame) []Notice {
	v.Receive(in, 0)
	v.Transmit(out)
	return v.Notices()
}

// Notices returns what has happened since it was last called. They are valid
// until the next call of any method.
func (v *IVS) Notices() []Notice { return v.notices.drain() }

// Receive takes one received frame, of which the marked parts were lost.
func (v *IVS) Receive(in *Frame, lost Loss) {
	if p, ok := v.listen(in, lost, false); ok {
		r := v.tables.readControl(&v.history, p.end, p.sign())
		if v.track(p, r) && r.legible() {
			v.handle(r, p.end-syncSamples)
		}
	}
	lockExpiry := v.downlink.last + maxFailedChecks*messageSamples + v.watch + lockReach
	if v.locked && v.history.end() > lockExpiry {
		if v.state == ivsSending {
			v.notices.add(Notice{Kind: Failed, At: v.history.end(), Fault: SyncLost})
			v.Stop()
		}
		v.locked = false
		v.downlink = messageClock{}
		v.run = 0
		v.starts = 0
		v.nacks = 0
	}
}

// track locks on to the downlink, or follows it, and reports whether p belongs to it.
func (v *IVS) track(p preamble, r reading) bool {
	off, messages := v.downlink.offBy(p.end)
	inTime := abs(off) <= maxSlip || abs(off) <= lockReach && r.legible()
	if v.locked && inTime {
		v.downlink.last = p.end
		return true
	}
	if !r.legible() && abs(p.score()) < preambleScore+1 {
		return false // a sidelobe must not break the count
	}
	// A PSAP that has been silent begins on a new beat. An idle vehicle need not wait to let the old one go.
	if v.locked && v.state != ivsSending && messages > 1 {
		v.locked = false
		v.run = 0
	}
	if !v.locked {
		v.downlink.observe(p.end)
		v.locked = v.downlink.count >= lockPreambles
		return v.locked
	}
	return false
}

func (v *IVS) handle(r reading, at Sample) {
	if r.message != v.last || v.run == 0 {
		v.last = r.message
		v.run = 0
		v.reliable = 0
		v.acted = false
	}
	v.run++
	if r.reliable() {
		v.reliable++
	}
	switch {
	case r.message == Start && v.state != ivsSending:
		v.starts++
		if !r.reliable() && v.starts < unreliableStarts {
			return
		}
		v.nacks = 0
		v.delay = 0
		v.tables.encode(&v.word, &v.payload)
		v.beginUplink()
	case r.message == Start && v.nacked && v.run >= restartStarts:
		v.delay = (v.delay + restartDelay) % FrameSamples
		v.beginUplink()
	case r.message == Nack && v.state == ivsSending:
		v.nacks++
		v.nacked = true
	case !v.acted && v.isAcknowledged():
		v.acted = true
		if v.state == ivsSending {
			v.Stop()
		}
	default:
		return
	}
	v.notices.add(Notice{Kind: Heard, At: at, Message: r.message, Mode: v.mode, Inverted: r.inverted})
	if r.message == Start {
		v.notices.add(Notice{Kind: Synced, At: v.history.end() - FrameSamples + Sample(v.delay), Mode: v.mode})
	}
}

// isAcknowledged reports whether the latest run of messages counts as an ACK or a higher-layer ACK.
func (v *IVS) isAcknowledged() bool {
	if _, isHlack := v.last.Hlack(); isHlack {
		return v.run >= hlacksInARow || v.reliable >= reliableHlacks
	}
	return v.last == Ack && v.run >= acksInARow
}

func (v *IVS) beginUplink() {
	v.state = ivsSending
	v.mode = Fast
	v.at = 0
	v.nacked = false
	v.starts = 0
	v.carry = Frame{}
	if v.nacks >= robustNacks {
		v.mode = Robust
	}
}

// Transmit writes the next frame to send.
func (v *IVS) Transmit(out *Frame) {
	switch v.state {
	case ivsIdle:
		*out = Frame{}
	case ivsPushing:
		v.tables.controlFrame(out, Push, v.at%messageSamples)
	case ivsSending:
		copy(out[:v.delay], v.carry[FrameSamples-v.delay:])
		v.tables.uplinkFrame(&v.carry, &v.word, v.mode, v.at)
		copy(out[v.delay:], v.carry[:])
	}
	v.at += FrameSamples
}
