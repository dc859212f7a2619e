package sim

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// Profile describes a party.
type Profile struct {
	Identity sip.Identity
	Vehicle  *Vehicle // It is nil for a phone.
	// Recording is played from the answer on. After the recording, the party sends Voice, except while a vehicle's modem sends.
	Recording []int16
	Voice     Sound
	Parrot    bool      // The party repeats what it hears, and uses Voice only for a beep.
	Codec     sip.Codec // A G.711 codec is offered first among others. An AMR codec is offered alone.
	Secure    bool      // The party offers SRTP.

	// These apply when the party is called.
	Ring   time.Duration // How long the party rings before it answers.
	Reject sip.Status    // If this is not 0, the party rejects the call with it.
}

func (p *Profile) codecs() *sip.Codecs {
	if _, isAMR := media.Codec(p.Codec).Band(); isAMR {
		return &sip.Codecs{List: []sip.Codec{p.Codec}}
	}
	return new(sip.Codecs)
}

// Step is a kind of report.
type Step string

// The steps.
const (
	Answered     Step = "answered"
	Progress     Step = "progress"     // A vehicle's transfer of its MSD has made progress.
	Acknowledged Step = "acknowledged" // The answering point's application has acknowledged the MSD.
	GaveUp       Step = "gave up"      // The vehicle has given up sending its MSD.
	Replied      Step = "replied"      // A vehicle has answered a request by INFO.
	ClearedDown  Step = "cleared down"
	Hears        Step = "hears" // The report has a Sound.
	Pressed      Step = "pressed"
	Received     Step = "received" // The report has Data, which arrived by INFO.
	Ended        Step = "ended"
)

// Report is something that happened to a party.
type Report struct {
	At    time.Time
	Step  Step
	Text  string
	Sound Sound
	Data  sip.Data
}

// Party is one end of a call. Its methods are safe for concurrent use.
type Party struct {
	Reports serial.Log[Report]
	Invite  *sip.Incoming // It is nil unless the party was called.

	profile  Profile
	loop     *leg.Loop
	leg      *leg.SIP
	unit     *Unit // The vehicle's eCall unit, or nil for a phone.
	answered bool
	frames   int // The frames that have been sent.
	ear      soundDetector
	parrot   parrot
	press    uint32
	in       media.Frame
	out      media.Samples
}

func (s *Station) newParty(profile Profile) *Party {
	p := &Party{profile: profile, loop: leg.NewLoop(s.ports)}
	if profile.Vehicle != nil {
		p.unit = NewUnit(*profile.Vehicle, partyHost{p})
	}
	return p
}

// task is a step of a party's script, as an input of its loop.
type task func()

func (task) Input() {}

func (p *Party) do(t task) { p.loop.Post(t) }

func (p *Party) after(delay time.Duration, t task) { p.loop.After(delay, t) }

// run serves the party until its call has ended.
func (p *Party) run(begin task) {
	p.loop.Run(begin, func(in leg.Input) {
		switch in := in.(type) {
		case task:
			in()
		case leg.SIPEvent:
			p.handle(in.Event)
		case *leg.Tick:
			p.tick(*in)
		}
	})
}

// Await returns the first report of one of the steps. It returns an error if the call ends first.
func (p *Party) Await(ctx context.Context, steps ...Step) (Report, error) {
	return p.await(ctx, func(r Report) bool { return slices.Contains(steps, r.Step) })
}

// AwaitSound returns once the party has heard a sound at or after a time.
func (p *Party) AwaitSound(ctx context.Context, s Sound, since time.Time) (Report, error) {
	return p.await(ctx, func(r Report) bool { return r.Step == Hears && r.Sound == s && !r.At.Before(since) })
}

func (p *Party) await(ctx context.Context, match func(Report) bool) (Report, error) {
	r, err := p.Reports.Await(ctx, func(r Report) bool { return match(r) || r.Step == Ended })
	if err == nil && !match(r) {
		err = fmt.Errorf("the call ended: %s", r.Text)
	}
	return r, err
}

// HangUp ends the call.
func (p *Party) HangUp() { p.do(func() { p.leg.HangUp() }) }

// SendData sends an INFO.
func (p *Party) SendData(d sip.Data) { p.do(func() { p.leg.SendData(d) }) }

// Press sends DTMF keys.
func (p *Party) Press(keys string) {
	for i, key := range []byte(keys) {
		p.do(func() {
			p.after(time.Duration(i)*5*media.FrameDuration, func() {
				for _, e := range media.Press(key, uint32(p.frames+i)) {
					p.leg.Media().Audio.WriteEvent(e)
				}
			})
		})
	}
}

// Push makes a vehicle send a new MSD that nobody has asked for.
func (p *Party) Push() { p.do(p.unit.Push) }

func (p *Party) report(step Step, format string, args ...any) {
	p.Reports.Add(Report{At: time.Now(), Step: step, Text: fmt.Sprintf(format, args...)})
}

func (p *Party) dial(agent *sip.Agent, target sip.URI) {
	const timeout = 8 * time.Second
	invitation := sip.Invitation{
		Target:   target,
		Caller:   p.profile.Identity,
		Codec:    p.profile.Codec,
		Codecs:   p.profile.codecs(),
		Secure:   p.profile.Secure,
		Patience: timeout,
	}
	if p.unit != nil {
		p.profile.Vehicle.Prepare(&invitation)
	}
	p.leg = p.loop.Dial(agent, leg.Invitation{Invitation: invitation})
}

func (p *Party) accept(s *sip.Session, in *sip.Incoming) (notify func(sip.Event), begin func()) {
	p.Invite = in
	p.leg, notify = p.loop.Accept(s)
	err := p.leg.OpenAudio(in.Route)
	return notify, func() {
		if err != nil || in.NoAudio != nil || p.profile.Reject != 0 {
			s.Reject(cmp.Or(p.profile.Reject, sip.NotAcceptable))
			return
		}
		s.Ring()
		p.after(p.profile.Ring, func() {
			s.Answer(sip.Answer{Port: p.leg.Port(), TakesData: in.TakesData && (p.unit == nil || p.profile.Vehicle.NG)})
			p.answered = true
			p.report(Answered, "answered")
		})
	}
}

func (p *Party) handle(e sip.Event) {
	switch e := e.(type) {
	case sip.Answered:
		p.answered = true
		p.report(Answered, "call answered")
	case sip.Info:
		p.Reports.Add(Report{At: time.Now(), Step: Received, Text: "INFO received", Data: e.Data})
	case sip.Ended:
		defer p.report(Ended, "%s", HowItEnded(e)) // This must follow the unit's own reports.
	}
	if p.unit != nil {
		p.unit.Handle(e)
	}
}

// HowItEnded puts a session's end into words.
func HowItEnded(e sip.Ended) string {
	switch {
	case e.Err != nil:
		return e.Err.Error()
	case e.Status != 0:
		return fmt.Sprint("rejected with ", e.Status)
	case e.Cause == sip.HungUp:
		return "the far end hung up"
	}
	return string(e.Cause)
}

// partyHost is a party as its unit sees it.
type partyHost struct{ *Party }

func (h partyHost) SendData(d sip.Data) { h.leg.SendData(d) }

func (h partyHost) Report(step Step, text string) { h.report(step, "%s", text) }

// afterwards is Unit.Afterwards, once the call has ended.
func (p *Party) afterwards() (v Vehicle, redials bool) {
	<-p.loop.Done()
	return p.unit.Afterwards()
}

func (p *Party) tick(t leg.Tick) {
	if !p.answered || !p.leg.Media().HasAudio() {
		return
	}
	stream := p.leg.Media().Audio
	for stream.Poll(t.Now); stream.Read(&p.in); {
		if p.unit != nil {
			p.unit.Hear(&p.in)
		}
		if p.profile.Parrot {
			p.parrot.hear(&p.in.Samples)
		}
		if sound, changed := p.ear.hear(&p.in.Samples); changed {
			p.Reports.Add(Report{At: t.Now, Step: Hears, Text: "hears " + sound.String(), Sound: sound})
		}
	}
	for _, e := range stream.Events() {
		if e.Press != p.press {
			p.press = e.Press
			p.report(Pressed, "%c", e.Key())
		}
	}
	voice := p.profile.Voice
	if p.profile.Parrot {
		voice = Silence
	}
	for range t.Frames {
		switch at := p.frames * media.FrameSamples; {
		case at < len(p.profile.Recording):
			clear(p.out[copy(p.out[:], p.profile.Recording[at:]):])
		case p.unit != nil:
			p.unit.Speak(&p.out, voice)
		default:
			voice.play(&p.out, p.frames)
		}
		if p.profile.Parrot {
			p.parrot.speak(&p.out, p.profile.Voice, p.frames)
		}
		stream.Write(&p.out)
		p.frames++
	}
}
