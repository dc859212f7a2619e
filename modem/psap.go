package modem

// How many of each message a PSAP sends.
const (
	maxStarts    = 500
	minAcks      = 5
	hlackRepeats = 5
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

// PSAP is the answering point's modem. Idle, it listens for push messages.
// After SendStart it sends START until an uplink begins, NACK until the payload
// is in, ACK until the uplink stops, and then any higher-layer ACK.
//
// Process does all the work of one frame. A caller whose two directions have
// their own clocks, or that decodes on another goroutine, uses its parts:
// Receive, Attempt, Finish, Transmit and Notices.
type PSAP struct {
	rx    receiver
	state psapState
	sent  int     // messages begun in this state
	hlack Message // to follow the ACKs, or 0

	message      Message
	unsent       Sample // of the message being sent
	clock        Sample // samples sent
	sinceReceive Sample // samples sent since the last that was received
}

// NewPSAP returns an idle PSAP modem.
func NewPSAP(t *Tables) *PSAP {
	p := new(PSAP)
	p.rx.reset(t)
	return p
}

// Reset returns the modem to its state after NewPSAP, even in mid-message.
func (p *PSAP) Reset() { *p = *NewPSAP(p.rx.tables) }

// SendStart asks the vehicle for its payload, unless that is already under way.
func (p *PSAP) SendStart() {
	if p.state != psapStarting && p.state != psapNacking {
		p.hlack = 0
		p.rx.hunt(true)
		p.enter(psapStarting)
	}
}

// SendHlack sends a higher-layer ACK with the given four bits. Link-layer ACKs
// always come first: a vehicle learns the line's polarity from them.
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

// Stop makes the modem idle. The message being sent is completed.
func (p *PSAP) Stop() {
	p.hlack = 0
	p.rx.hunt(false)
	p.enter(psapIdle)
}

// Sending reports whether the next frame from Transmit is the modem's, and not mere silence.
func (p *PSAP) Sending() bool { return p.state != psapIdle || p.unsent > 0 }

// Hearing reports whether the uplink carries, or is about to carry, modem
// signals that a person should be spared.
func (p *PSAP) Hearing() bool {
	return p.state == psapStarting || p.rx.transfer != nil || p.rx.suspectsModem() && p.sinceReceive < messageSamples
}

// Process takes one received frame and writes one to send. The notices are
// valid until the next call of any method.
func (p *PSAP) Process(in, out *Frame) []Notice {
	p.Receive(in, 0)
	if a := p.Attempt(); a != nil {
		a.Run()
		p.Finish(a)
	}
	p.Transmit(out)
	return p.Notices()
}

// Receive takes one received frame, of which the marked parts were lost. It is
// cheap, as it leaves decoding to an Attempt.
func (p *PSAP) Receive(in *Frame, lost Loss) {
	p.sinceReceive = 0
	p.rx.receive(in, lost)
	switch x := p.rx.transfer; {
	case x != nil && x.attempt != nil && p.state != psapNacking:
		p.hlack = 0
		p.enter(psapNacking)
	case x == nil && p.state == psapNacking:
		p.enter(psapStarting) // three STARTs make the vehicle begin again
	}
}

// Attempt returns the decoding that is due, or nil. Run it on any goroutine,
// then hand it to Finish. Until then there is no other, and the audio that
// arrives meanwhile waits for the next.
func (p *PSAP) Attempt() *Attempt { return p.rx.dueAttempt() }

// Finish takes the result of an attempt that has run.
func (p *PSAP) Finish(a *Attempt) {
	if p.rx.finish(a) {
		p.enter(psapAcking)
	}
}

// Transmit writes the next frame to send.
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

// Notices returns what has happened since it was last called. They are valid
// until the next call of any method.
func (p *PSAP) Notices() []Notice { return p.rx.notices.drain() }

func (p *PSAP) enter(s psapState) {
	p.state = s
	p.sent = 0
}

func (p *PSAP) beginMessage() {
	p.message = [...]Message{psapStarting: Start, psapNacking: Nack, psapAcking: Ack, psapHlacking: p.hlack}[p.state]
	p.unsent = messageSamples
	p.sent++
	p.rx.notices.add(Notice{Kind: Sending, At: p.clock, Message: p.message})
}

func (p *PSAP) endMessage() {
	acked := p.state == psapAcking && p.sent >= minAcks && p.rx.transfer == nil
	switch {
	case acked && p.hlack != 0:
		p.rx.hunt(false)
		p.enter(psapHlacking)
	case acked, p.state == psapHlacking && p.sent == hlackRepeats:
		p.Stop()
	case p.state == psapStarting && p.sent == maxStarts:
		p.rx.notices.add(Notice{Kind: Failed, At: p.rx.history.end(), Fault: NoAnswer})
		p.Stop()
	}
	if p.state == psapIdle {
		p.rx.notices.add(Notice{Kind: Finished, At: p.clock})
	}
}
