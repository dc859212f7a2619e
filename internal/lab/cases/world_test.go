package cases

import (
	"math/rand/v2"
	"strings"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// world is a simulated vehicle, its tester and the network to the bench, in simulated time.
type world struct {
	vehicle  sim.Vehicle
	voice    sim.Sound
	noTester bool
	// hangsUpAfterTimer, if not 0, is how long after T5, T6 or T7 the vehicle hangs up.
	hangsUpAfterTimer time.Duration
	// tamper, if set, may change each frame of the uplink, given the frame's time. It returns false to drop the frame.
	tamper func(at time.Duration, s *media.Samples) bool
	// editInvite and editInfo, if set, change what the vehicle sends by SIP. One INFO may become several.
	editInvite func(*bench.Invite)
	editInfo   func(sip.Data) []sip.Data
	// editWire, if set, changes the text of each SIP message from the far end. It returns "" to drop the message.
	editWire func(string) string
	// misread, if set, changes the text of each SIP message from the bench, as a vehicle with a faulty parser would.
	misread func(string) string
	line    line
	random  *rand.Rand
	now     time.Time
	// newIncident, if set, returns the vehicle as it is when the tester follows an instruction to trigger it.
	newIncident func(instruction string) sim.Vehicle
	busy        bool      // the vehicle is in a call or about to redial, and so ignores its button
	dropped     time.Time // when the incident's first call ended
	lastCall    time.Time
	timers      map[time.Time][]func()
	waiting     []*simulatedLeg
}

func newWorld(v sim.Vehicle, l line, seed uint64) *world {
	return &world{
		vehicle: v,
		voice:   sim.CallerVoice,
		line:    l,
		random:  rand.New(rand.NewPCG(seed, 17)),
		now:     time.Now().Truncate(time.Second),
		timers:  map[time.Time][]func(){},
	}
}

func (w *world) after(d time.Duration, f func()) {
	w.timers[w.now.Add(d)] = append(w.timers[w.now.Add(d)], f)
}

// transit returns the one-way delay of a SIP message.
func (w *world) transit() time.Duration { return transit + w.line.signalDelay }

func (w *world) Tick() (time.Time, time.Duration) {
	w.now = w.now.Add(media.FrameDuration)
	for _, f := range w.timers[w.now] {
		f()
	}
	delete(w.timers, w.now)
	return w.now, 0
}

func (*world) Packets() []bench.Packet { return nil }

func (w *world) Incoming() (bench.Leg, *bench.Invite) {
	if len(w.waiting) == 0 {
		return nil, nil
	}
	l := w.waiting[0]
	w.waiting = w.waiting[1:]
	return l, l.invite
}

func (w *world) newLeg() *simulatedLeg {
	l := &simulatedLeg{world: w, up: w.line.newDirection(w.random), down: w.line.newDirection(w.random)}
	l.unit = sim.NewUnit(w.vehicle, vehicleEnd{l})
	l.far = l.unit
	return l
}

// placeCall makes the vehicle dial.
func (w *world) placeCall() {
	w.busy = true
	target, _ := sip.ParseURI("sip:112@psap.invalid")
	invitation := sip.Invitation{Target: target}
	w.vehicle.Prepare(&invitation)
	l := w.newLeg()
	l.invite = &bench.Invite{At: w.now, Dialled: invitation.Target, To: invitation.Target, Parts: invitation.Data.Raw}
	for _, h := range invitation.Headers {
		switch h.Name {
		case "Accept":
			l.invite.Accept = h.Value
		case "Recv-Info":
			l.invite.RecvInfo = h.Value
		}
	}
	if w.editInvite != nil {
		w.editInvite(l.invite)
	}
	l.deliver(wireMessage("INVITE sip:112@psap.invalid SIP/2.0", "INVITE", invitation.Headers, append(partsOf(invitation.Data), sdpPart)))
	w.waiting = append(w.waiting, l)
}

func (w *world) Dial(sip.Invitation) bench.Leg {
	l := w.newLeg()
	if w.vehicle.AnswersAfter(w.now.Sub(w.lastCall)) {
		l.toBench(sip.Answered{TakesData: w.vehicle.NG})
		l.talking = true
	}
	return l
}

func (w *world) Trigger(instruction string) <-chan error {
	w.after(time.Second, func() {
		if w.busy {
			return
		}
		w.dropped = time.Time{}
		if w.newIncident != nil {
			w.vehicle = w.newIncident(instruction)
		}
		w.placeCall()
	})
	return nil
}

func (*world) Instruct(string)               {}
func (*world) Waiting(string, time.Duration) {}
func (*world) Decided(bench.Check)           {}

// Ask answers truthfully.
func (w *world) Ask(question string) <-chan bool {
	if w.noTester {
		return nil
	}
	answer := make(chan bool, 1)
	if strings.Contains(question, "Did you hear") {
		answer <- w.vehicle.Fault != sim.DeadSpeaker
	} else {
		answer <- w.voice != sim.Silence
	}
	return answer
}
