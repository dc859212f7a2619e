package cases

import (
	"cmp"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/lab/strict"
	"example.com/psap-sip/internal/test/channel"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

// farEnd is the audio of a vehicle or of an answering point.
type farEnd interface {
	Hear(*media.Frame)
	Speak(*media.Samples, sim.Sound)
}

// simulatedLeg is one call.
type simulatedLeg struct {
	world    *world
	invite   *bench.Invite
	unit     *sim.Unit // nil if an answering point is at the far end
	far      farEnd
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

func (l *simulatedLeg) Lose() { l.Write(new(media.Samples)) }

func (l *simulatedLeg) Write(samples *media.Samples) {
	heard := throughChannel(l.down, samples)
	if !l.talking {
		return
	}
	l.far.Hear(&heard)
	var out media.Samples
	l.far.Speak(&out, l.world.voice)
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
	hangUp := func() { v.end(sip.Ended{Cause: sip.Closed}, sip.Ended{Cause: sip.HungUp}) }
	switch w := v.world; {
	case w.vehicle.HangsUpOn(step) && v.talking:
		w.after(media.FrameDuration, hangUp)
	case step == sim.GaveUp && w.hangsUpAfterTimer > 0:
		w.after(w.hangsUpAfterTimer, hangUp)
	}
}
