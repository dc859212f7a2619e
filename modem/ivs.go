package modem

// The rules by which the vehicle follows the downlink.
const (
	lockPreambles    = 3   // preambles with the same timing that lock the receiver
	lockReach        = 480 // how many samples the timing may move while the receiver is locked
	maxFailedChecks  = 8   // messages missed in a row, after which the lock is dropped
	unreliableStarts = 6   // unreliable STARTs that count as one reliable START
	restartStarts    = 3   // STARTs in a row that restart the uplink after a NACK
	restartDelay     = 87  // samples by which a restart is shifted, so that the codec's frames cut the signal elsewhere
	robustNacks      = 10  // NACKs after which a restart uses Robust mode
	acksInARow       = 2   // ACKs in a row that stop the uplink
	hlacksInARow     = 3   // equal higher-layer ACKs in a row that are accepted
	reliableHlacks   = 2   // equal higher-layer ACKs that are accepted if they are reliable
)

// ivsState is named after what the vehicle sends in it.
type ivsState uint8

const (
	ivsIdle ivsState = iota
	ivsPushing
	ivsSending
)

// An IVS is the modem of the vehicle, the in-vehicle system. It sends its payload when it receives START,
// begins again when the PSAP goes back from NACK to START, and stops when it receives ACK.
//
// An IVS is not safe for concurrent use.
type IVS struct {
	listener
	notices notices
	payload Payload

	// The downlink.
	downlink messageClock
	locked   bool
	last     Message // the latest message
	run      int     // how many times in a row the latest message has come
	reliable int     // how many messages of that run were reliable
	starts   int
	nacks    int
	nacked   bool // a NACK has come since the uplink last began
	acted    bool // this run of ACKs or higher-layer ACKs has been acted on

	// The uplink.
	state ivsState
	mode  Mode
	word  codeword
	at    Sample // the position in the signal being sent
	delay int
	carry Frame // the previous frame, whose end is still to be sent because of the delay
}

// NewIVS returns an idle vehicle modem that will send p.
func NewIVS(t *Tables, p *Payload) *IVS {
	v := &IVS{payload: *p}
	v.reset(t, (hlackField2+fieldSamples)/FrameSamples)
	return v
}

// Reset returns the modem to its state after NewIVS. It keeps the payload.
func (v *IVS) Reset() { *v = *NewIVS(v.tables, &v.payload) }

// SetPayload sets the payload of the next transfer. A transfer that is under way keeps its payload.
func (v *IVS) SetPayload(p *Payload) { v.payload = *p }

// SendStart makes an idle modem send push messages, until the PSAP answers with START or Stop is called. It
// does nothing if the modem is already sending.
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

// Sending reports whether the next frame from Transmit or Process is part of a modem signal. Otherwise that
// frame is silence, and the caller may send other audio instead.
func (v *IVS) Sending() bool { return v.state != ivsIdle }

// Process handles 20 ms of a call. It calls Receive with in, calls Transmit with out, and returns Notices. The
// notices are valid until the next call of any method.
func (v *IVS) Process(in, out *Frame) []Notice {
	v.Receive(in, 0)
	v.Transmit(out)
	return v.Notices()
}

// Notices returns what has happened since the previous call of Notices or Process. The slice is valid until
// the next call of any method.
func (v *IVS) Notices() []Notice { return v.notices.drain() }

// Receive processes the next frame of the downlink. lost marks the parts of the frame that never arrived.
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

// track locks on to the timing of the downlink, or follows that timing once locked. It reports whether p
// belongs to the downlink that the modem is locked on to.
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
	// A PSAP that has been silent starts again with a new timing. A vehicle that is not sending its payload can
	// drop the old lock at once.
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

// handle applies the vehicle's rules to a downlink message that began at sample at.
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

// Transmit writes the next frame of the uplink to out. An idle modem writes silence.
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
