package cases

import (
	"cmp"
	"math/rand/v2"
	"strings"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/lab/strict"
	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

// world is a simulated vehicle, its tester and the network to the bench, in simulated time.
type world struct {
	vehicle  sim.Vehicle
	voice    sim.Sound
	noTester bool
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

// simulatedLeg is one call, with the vehicle at its far end.
type simulatedLeg struct {
	world    *world
	invite   *bench.Invite
	unit     *sim.Unit
	talking  bool
	ended    bool
	spoken   time.Duration
	events   []sip.Event
	messages []bench.Message
	up, down channel.Stage
	uplink   []media.Frame
}

func (l *simulatedLeg) toBench(e sip.Event) {
	l.world.after(l.world.transit(), func() { l.events = append(l.events, e) })
}

// deliver gives the bench a message from the far end, and the events that its SIP stack would report for the message.
func (l *simulatedLeg) deliver(text string) {
	if edit := l.world.editWire; edit != nil {
		text = edit(text)
	}
	m, ok := strict.Parse([]byte(text))
	if !ok {
		return
	}
	l.messages = append(l.messages, bench.Message{Message: m, At: l.world.now})
	if data := dataIn(text); m.IsRequest("INFO") || m.IsFinalResponse("INFO") && data.MSD != nil {
		l.events = append(l.events, sip.Info{Data: data})
	}
}

func (l *simulatedLeg) deliverLater(text string) {
	l.world.after(l.world.transit(), func() { l.deliver(text) })
}

func (l *simulatedLeg) Messages() []bench.Message { return l.messages }

func (l *simulatedLeg) Poll(time.Time) []sip.Event {
	events := l.events
	l.events = nil
	return events
}

func (l *simulatedLeg) Read(f *media.Frame) bool {
	if len(l.uplink) == 0 {
		return false
	}
	*f = l.uplink[0]
	l.uplink = l.uplink[1:]
	return true
}

func throughChannel(stage channel.Stage, samples *media.Samples) media.Frame {
	f := channel.Frame{Samples: *samples}
	stage(&f)
	if f.Lost {
		return media.Frame{Lost: media.Loss(modem.LostFrame)}
	}
	return media.Frame{Samples: f.Samples}
}

func (l *simulatedLeg) Write(samples *media.Samples) {
	heard := throughChannel(l.down, samples)
	if !l.talking {
		return
	}
	l.unit.Hear(&heard)
	var out media.Samples
	l.unit.Speak(&out, l.world.voice)
	l.world.line.addEcho(&out, &heard.Samples)
	l.spoken += media.FrameDuration
	if l.world.tamper == nil || l.world.tamper(l.spoken, &out) {
		l.uplink = append(l.uplink, throughChannel(l.up, &out))
	}
}

// read returns what the vehicle understands of data.
func (l *simulatedLeg) read(data sip.Data) sip.Data {
	text := wireINFO(data)
	if l.world.misread != nil {
		text = l.world.misread(text)
	}
	return dataIn(text)
}

func (l *simulatedLeg) Answer(data sip.Data, _ bool) {
	l.world.after(l.world.transit(), func() {
		l.talking = !l.ended
		l.deliverLater(wireMessage("ACK sip:112@psap.invalid SIP/2.0", "ACK", nil, nil))
		l.unit.Handle(sip.Answered{Data: l.read(data)})
	})
}

func (l *simulatedLeg) RejectWith(status sip.Status, data sip.Data) {
	l.end(sip.Ended{Cause: sip.Rejected, Status: status, Control: data.Control}, sip.Ended{Cause: sip.Closed})
}

func (l *simulatedLeg) HangUp() { l.end(sip.Ended{Cause: sip.HungUp}, sip.Ended{Cause: sip.Closed}) }

func (l *simulatedLeg) end(atVehicle, atBench sip.Ended) {
	if l.ended {
		return
	}
	w := l.world
	l.ended = true
	l.talking = false
	l.toBench(atBench)
	l.unit.Handle(atVehicle)
	var redials bool
	w.vehicle, redials = l.unit.Afterwards()
	w.lastCall = w.now
	w.dropped = cmp.Or(w.dropped, w.now)
	redials = redials && w.vehicle.RedialsAfter(w.now.Sub(w.dropped)+sim.RedialPause)
	w.busy = redials
	if redials {
		w.after(sim.RedialPause, w.placeCall)
	}
}

func (l *simulatedLeg) SendData(data sip.Data) {
	l.world.after(l.world.transit(), func() {
		l.deliverLater(wireMessage("SIP/2.0 200 OK", "INFO", nil, nil))
		l.unit.Handle(sip.Info{Data: l.read(data)})
	})
}

type vehicleEnd struct{ *simulatedLeg }

func (v vehicleEnd) SendData(data sip.Data) {
	sent := []sip.Data{data}
	if edit := v.world.editInfo; edit != nil {
		sent = edit(data)
	}
	for i, data := range sent {
		v.world.after(time.Duration(i+1)*v.world.transit(), func() { v.deliver(wireINFO(data)) })
	}
}

func (v vehicleEnd) Report(step sim.Step, _ string) {
	if v.world.vehicle.HangsUpOn(step) && v.talking {
		v.world.after(media.FrameDuration, func() { v.end(sip.Ended{Cause: sip.Closed}, sip.Ended{Cause: sip.HungUp}) })
	}
}
