package modem

// maxStarts is how many STARTs a PSAP sends before it gives up.
const maxStarts = 500

// How many link-layer and higher-layer ACKs a PSAP sends, unless [PSAP.SetRepeats] changes that.
const (
	DefaultAcks   = 5
	DefaultHlacks = 5
)

// psapState is named after what the PSAP sends in it.
type psapState uint8

const (
	psapIdle psapState = iota
	psapStarting
	psapNacking
	psapAcking
	psapHlacking
)

// A PSAP is the modem of the answering point. While idle, it listens for push messages. After SendStart it
// sends START until an uplink begins, NACK until the payload is received, and ACK until the uplink stops. It
// then sends the higher-layer ACK, if SendHlack has asked for one, and becomes idle again.
//
// Process does all the work of one frame. A caller whose two directions have their own clocks, or that decodes
// on another goroutine, instead calls Receive, Attempt, Finish, Transmit and Notices.
//
// A PSAP is not safe for concurrent use.
type PSAP struct {
	rx    receiver
	state psapState
	sent  int     // messages begun in this state
	hlack Message // the higher-layer ACK to send after the ACKs, or 0

	minAcks, hlacks int // how many of each are sent

	message      Message
	unsent       Sample // samples of message that are still to be sent
	clock        Sample // samples sent
	sinceReceive Sample // samples sent since the last call of Receive
}

// NewPSAP returns an idle PSAP modem.
func NewPSAP(t *Tables) *PSAP {
	p := &PSAP{minAcks: DefaultAcks, hlacks: DefaultHlacks}
	p.rx.reset(t)
	return p
}

// Reset returns the modem to its state after NewPSAP, even in mid-message. It keeps the numbers of SetRepeats.
func (p *PSAP) Reset() {
	fresh := NewPSAP(p.rx.tables)
	fresh.SetRepeats(p.minAcks, p.hlacks)
	*p = *fresh
}

// SetRepeats sets how many link-layer ACKs and higher-layer ACKs the modem sends. It sends more link-layer ACKs
// while the uplink goes on. A number below 1 counts as 1.
func (p *PSAP) SetRepeats(acks, hlacks int) {
	p.minAcks = max(acks, 1)
	p.hlacks = max(hlacks, 1)
}

// SendStart asks the vehicle for its payload. It does nothing while the modem is already sending START or NACK.
func (p *PSAP) SendStart() {
	if p.state != psapStarting && p.state != psapNacking {
		p.hlack = 0
		p.rx.hunt(true)
		p.enter(psapStarting)
	}
}

// SendHlack makes the modem send a higher-layer ACK that carries the four lowest bits of bits. Link-layer ACKs
// are always sent first, because a vehicle learns the polarity of the voice path from them. If the modem is
// asking for a payload or receiving one, SendHlack ends that.
func (p *PSAP) SendHlack(bits uint8) {
	p.hlack = Hlack(bits)
	switch p.state {
	case psapAcking:
	case psapHlacking:
		p.enter(psapHlacking)
	case psapIdle, psapStarting, psapNacking:
		p.rx.hunt(false)
		p.enter(psapAcking)
	}
}

// Stop makes the modem idle, and drops any transfer. The message that is being sent is completed, so Sending
// may stay true for up to 400 ms.
func (p *PSAP) Stop() {
	p.hlack = 0
	p.rx.hunt(false)
	p.enter(psapIdle)
}

// Sending reports whether the next frame from Transmit or Process is part of a control message. Otherwise that
// frame is silence, and the caller may send other audio instead.
func (p *PSAP) Sending() bool { return p.state != psapIdle || p.unsent > 0 }

// Hearing reports whether the uplink carries modem signals, or is about to. While it is true, the received
// audio should not be played to a person.
func (p *PSAP) Hearing() bool {
	return p.state == psapStarting || p.rx.transfer != nil || p.rx.suspectsModem() && p.sinceReceive < messageSamples
}

// Process handles 20 ms of a call. It calls Receive with in, runs any decoding that is due, calls Transmit with
// out, and returns Notices. The notices are valid until the next call of any method.
func (p *PSAP) Process(in, out *Frame) []Notice {
	p.Receive(in, 0)
	if a := p.Attempt(); a != nil {
		a.Run()
		p.Finish(a)
	}
	p.Transmit(out)
	return p.Notices()
}

// Receive processes the next frame of the uplink. lost marks the parts of the frame that never arrived. Receive
// is cheap, because it leaves decoding to an [Attempt].
func (p *PSAP) Receive(in *Frame, lost Loss) {
	p.sinceReceive = 0
	p.rx.receive(in, lost)
	switch x := p.rx.transfer; {
	case x != nil && x.attempt != nil && !x.tentative && p.state != psapNacking:
		p.hlack = 0
		p.enter(psapNacking)
	case x == nil && p.state == psapNacking:
		p.enter(psapStarting) // three STARTs make the vehicle begin again
	}
}

// Attempt returns the decoding that is due, or nil if there is none. Call its Run method on any goroutine, and
// then pass it to Finish. Until then, Attempt returns no other attempt for the same transfer. Audio that
// arrives in the meantime is kept for the next attempt.
func (p *PSAP) Attempt() *Attempt { return p.rx.dueAttempt() }

// Finish applies the result of an attempt that has run. If the attempt found the payload, the modem adds a
// Received notice and starts to send ACK. Finish ignores an attempt whose transfer has been dropped.
func (p *PSAP) Finish(a *Attempt) {
	if p.rx.finish(a) {
		p.enter(psapAcking)
	}
}

// Transmit writes the next frame of the downlink to out. An idle modem writes silence.
func (p *PSAP) Transmit(out *Frame) {
	// A trunk may send no packets at all once the vehicle is silent.
	p.sinceReceive += FrameSamples
	if p.sinceReceive > messageSamples && p.state == psapAcking && p.rx.transfer != nil {
		p.rx.abandon(SyncLost)
	}
	if p.unsent == 0 && p.state != psapIdle {
		p.beginMessage()
	}
	p.clock += FrameSamples
	if p.unsent == 0 {
		*out = Frame{}
		return
	}
	p.rx.tables.controlFrame(out, p.message, messageSamples-p.unsent)
	p.unsent -= FrameSamples
	if p.unsent == 0 {
		p.endMessage()
	}
}

// Notices returns what has happened since the previous call of Notices or Process. The slice is valid until
// the next call of any method.
func (p *PSAP) Notices() []Notice { return p.rx.notices.drain() }

func (p *PSAP) enter(s psapState) {
	p.state = s
	p.sent = 0
}

func (p *PSAP) beginMessage() {
	p.message = [...]Message{psapStarting: Start, psapNacking: Nack, psapAcking: Ack, psapHlacking: p.hlack}[p.state]
	p.unsent = messageSamples
	p.sent++
	p.rx.noteSent(p.message)
	p.rx.notices.add(Notice{Kind: Sending, At: p.clock, Message: p.message})
}

func (p *PSAP) endMessage() {
	acked := p.state == psapAcking && p.sent >= p.minAcks && p.rx.transfer == nil
	switch {
	case acked && p.hlack != 0:
		p.rx.hunt(false)
		p.enter(psapHlacking)
	case acked, p.state == psapHlacking && p.sent >= p.hlacks:
		p.Stop()
	case p.state == psapStarting && p.sent == maxStarts:
		p.rx.notices.add(Notice{Kind: Failed, At: p.rx.history.end(), Fault: NoAnswer})
		p.Stop()
	}
	if p.state == psapIdle {
		p.rx.notices.add(Notice{Kind: Finished, At: p.clock})
	}
}
