package cases

import (
	"cmp"
	"fmt"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// behaviour is how a simulated answering point acts. It shares only the modem with the product.
type behaviour struct {
	editResponse  func(string) string
	status        sip.Status
	startAfter    time.Duration // from INITIATION, or from the answer in pull mode
	pullsAlways   bool
	takesOneMSD   bool
	t4, t8        time.Duration
	syncWait      time.Duration
	validACK      modem.Message // 0 for none
	brokenACK     modem.Message
	acksOfAKind   map[modem.Message]int // at most; the other messages of the kind are left out
	repeatsACK    bool
	acceptsBroken bool
	greeting      time.Duration // of music, from the answer on
	person        sim.Sound
	hangsUp       bool // in place of finding a person
}

func goodBehaviour() behaviour {
	return behaviour{
		editResponse: func(text string) string { return text },
		status:       sip.OK,
		t4:           5 * time.Second,
		t8:           20 * time.Second,
		syncWait:     5 * time.Second,
		validACK:     lab.Assumed().Positive(),
		person:       sim.OperatorVoice,
	}
}

// psapWorld is a world with an answering point in place of the vehicle.
type psapWorld struct {
	*world
	behaviour
}

const pullNumber = "0112"

func (w psapWorld) Dial(invitation sip.Invitation) bench.Leg {
	l := &simulatedLeg{world: w.world, up: w.line.newDirection(w.random), down: w.line.newDirection(w.random)}
	p := &answeringPoint{simulatedLeg: l, behaviour: w.behaviour, modem: modem.NewPSAP(lab.Tables), sent: map[modem.Message]int{}}
	l.far = p
	p.giveUpAt = p.t4
	if invitation.Target.User() == pullNumber || p.pullsAlways {
		p.askAt = p.startAfter + media.FrameDuration
	}
	parts := []sip.Part{sdpPart}
	if raw := invitation.Data.Raw; raw != nil {
		_, err := msd.Decode(raw[0].Content)
		parts = append(parts, partsOf(sip.Data{Control: &sip.Control{Ack: &sip.Ack{Ref: raw[0].ID, Received: err == nil || p.acceptsBroken}}})...)
	}
	headers := []sip.Header{{Name: "Recv-Info", Value: sip.MSDPurpose}}
	response := p.editResponse(wireMessage(fmt.Sprintf("SIP/2.0 %d Final", p.status), "INVITE", headers, parts))
	w.after(w.transit(), func() {
		l.deliverLater(response)
		l.talking = p.status == sip.OK
		if l.talking {
			l.toBench(sip.Answered{Data: dataIn(response)})
		} else {
			l.toBench(sip.Ended{Cause: sip.Rejected, Status: p.status, Control: dataIn(response).Control})
		}
	})
	return p
}

// answeringPoint is the far end of a call in a psapWorld.
type answeringPoint struct {
	*simulatedLeg
	behaviour
	modem           *modem.PSAP
	now             time.Duration
	askAt, giveUpAt time.Duration // 0 for never
	personAt        time.Duration
	synced          bool
	msds            int
	sent            map[modem.Message]int
	sending         modem.Message
}

func (p *answeringPoint) HangUp() { p.toBench(sip.Ended{Cause: sip.Closed}) }

func (p *answeringPoint) Hear(f *media.Frame) {
	p.modem.Receive((*modem.Frame)(&f.Samples), modem.Loss(f.Lost))
	if a := p.modem.Attempt(); a != nil {
		a.Run()
		p.modem.Finish(a)
	}
}

func (p *answeringPoint) Speak(out *media.Samples, _ sim.Sound) {
	p.now += media.FrameDuration
	if p.now == p.askAt {
		p.modem.SendStart()
		p.synced = false
		p.giveUpAt = p.now + p.syncWait
	}
	if p.now == p.giveUpAt {
		p.modem.Stop()
		p.findPerson()
	}
	isBusy := p.modem.Sending()
	p.modem.Transmit((*modem.Frame)(out))
	for _, n := range p.modem.Notices() {
		p.handle(n)
	}
	most, isLimited := p.acksOfAKind[p.sending]
	switch {
	case isBusy && isLimited && p.sent[p.sending] > most:
		*out = media.Samples{}
	case p.now < p.greeting:
		media.Tone(out, int(p.now/media.FrameDuration), float64(sim.Music), 6000)
	case isBusy || p.personAt == 0:
	case p.now < p.personAt:
		media.Tone(out, int(p.now/media.FrameDuration), float64(sim.Ringback), 6000)
	case p.person != sim.Silence:
		media.Tone(out, int(p.now/media.FrameDuration), float64(p.person), 6000)
	}
}

func (p *answeringPoint) findPerson() {
	p.personAt = cmp.Or(p.personAt, p.now+3*time.Second)
	if p.hangsUp {
		p.toBench(sip.Ended{Cause: sip.HungUp})
	}
}

func (p *answeringPoint) handle(n modem.Notice) {
	switch {
	case n.Kind == modem.Sending:
		p.sending = n.Message
		p.sent[n.Message]++
		if p.repeatsACK && n.Message == p.validACK {
			p.modem.SendHlack(0)
		}
	case n.Kind == modem.Initiated && !p.modem.Sending() && (p.msds == 0 || !p.takesOneMSD):
		p.askAt = p.now + p.startAfter + media.FrameDuration
		p.giveUpAt = 0
	case n.Kind == modem.Synced && !p.synced:
		p.synced = true
		p.giveUpAt = p.now + p.t8
	case n.Kind == modem.Received:
		p.msds++
		p.giveUpAt = 0
		ack := p.validACK
		if _, err := msd.Decode(n.Payload[:]); err != nil {
			ack = p.brokenACK
		}
		if bits, isSet := ack.Hlack(); isSet {
			p.modem.SendHlack(bits)
		}
	case n.Kind == modem.Finished && p.msds > 0:
		p.findPerson()
	}
}
