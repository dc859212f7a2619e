package cases

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// The timers of our simulated vehicle.
var (
	t5 = Limits{}.of(T5)
	t6 = Limits{}.of(T6)
	t7 = Limits{}.of(T7)
)

const personTimeout = 30 * time.Second // after T4

// The rules for an answering point.
var (
	answered       = rule("answered", "the call is answered", callFlow)
	start          = rule("start", t5.atMost(bench.Rule{}, "START within").Expected, callFlow+", T5")
	linkACK        = rule("link_ack", t7.atMost(bench.Rule{}, "a link-layer ACK within").Expected, callFlow+", T7")
	applicationACK = rule("application_ack", t6.atMost(bench.Rule{}, "a positive application ACK within").Expected, callFlow+", T6"+unconfirmed)
	sipACK         = rule("sip_ack", `received="true" in the final response`, ngCall)
	noACK          = rule("no_positive_ack", "no positive acknowledgement", callFlow+"; "+ngCall)
	person         = rule("person", "a person within 30 s after T4", callFlow+", T4; the 30 s are ours")
)

// sampleMSD returns the MSD of a test call.
func sampleMSD(version msd.Version) []byte {
	m := sim.SampleMSD()
	m.Version = version
	octets, err := m.Encode()
	if err != nil {
		panic(err) // a test runs all cases
	}
	return octets
}

// brokenMSD returns an MSD with invalid characters in its VIN.
// Its test flag is intact, so that any decoder still sees a test call.
func brokenMSD() []byte {
	octets := sampleMSD(msd.V3)
	copy(octets[8:], "\xff\xff\xff\xff")
	return octets
}

func testInvitation(target sip.URI) sip.Invitation {
	const timeout = 8 * time.Second
	return sip.Invitation{Target: target, Caller: sip.Identity{Number: "+436770000112", Name: "TEST CALL"}, Patience: timeout}
}

func (s *script) dial(invitation sip.Invitation) { s.call = s.Dial(invitation) }

// unitHost implements sim.Host for the simulated vehicle of a script.
type unitHost struct{ *script }

func (d unitHost) SendData(data sip.Data) { d.call.SendData(data) }

func (d unitHost) Report(step sim.Step, _ string) { d.steps = append(d.steps, step) }

func (s *script) vehicleReported(step sim.Step) bool { return slices.Contains(s.steps, step) }

// placeVehicleCall calls target as the simulated vehicle, and waits for the answer.
func (s *script) placeVehicleCall(target sip.URI, v sim.Vehicle) {
	v.Tables = s.Tables.Tables
	v.URN = sim.TestURN
	invitation := testInvitation(target)
	v.Prepare(&invitation)
	if parts := invitation.Data.Raw; len(parts) > 0 {
		s.sentID = parts[0].ID
	}
	s.dial(invitation)
	s.call.Unit = sim.NewUnit(v, unitHost{s})
	m := bench.MSD{Via: event.InBand, Octets: v.MSD}
	if v.NG {
		m.Via = event.BySIP
	}
	m.Decoded, m.Err = msd.Decode(v.MSD)
	s.RecordMSD(m)
	s.expectAnswered()
}

// expectAnswered ends the case unless the call is answered. It also accepts a busy PSAP that acknowledges the MSD.
func (s *script) expectAnswered() {
	began := s.Now()
	s.call.Until("the answer", personTimeout, s.call.Answered)
	switch ended := s.call.Ended(); {
	case s.call.Answered():
		s.Judge(answered, true, "after %s", bench.Seconds(s.Now().Sub(began)))
		return
	case s.vehicleReported(sim.Acknowledged):
		return
	case ended == nil:
		s.Judge(answered, false, "not within %s", bench.Seconds(personTimeout))
	case ended.Status == 0:
		s.Abandon(fmt.Errorf("the answering point cannot be reached: %s", sim.HowItEnded(*ended)))
	default:
		s.Judge(answered, false, "%s", sim.HowItEnded(*ended))
	}
	s.Stop()
}

func (s *script) sendBySIP(version msd.Version) {
	s.placeVehicleCall(s.Target, sim.Vehicle{MSD: sampleMSD(version), NG: true, Deaf: true})
	if ack := s.finalAck(); ack != nil && ack.Received {
		s.Judge(sipACK, ack.Ref == s.sentID, `received="true" for %s`, choose(ack.Ref == s.sentID, "the MSD's part", "another part, "+ack.Ref))
	} else {
		s.Judge(sipACK, false, "no positive acknowledgement")
	}
	s.pause(time.Second / 2)
}

// finalAck returns the acknowledgement in the final response to our INVITE, or nil.
func (s *script) finalAck() *sip.Ack {
	var control *sip.Control
	for _, e := range s.call.Events {
		switch e := e.(type) {
		case sip.Answered:
			control = e.Data.Control
		case sip.Ended:
			control = cmp.Or(control, e.Control)
		}
	}
	if control == nil {
		return nil
	}
	return control.Ack
}

func (s *script) sendInBand(version msd.Version) {
	s.placeVehicleCall(s.Target, sim.Vehicle{MSD: sampleMSD(version)})
	s.expectStart()
	s.expectInBandACKs()
}

func (s *script) awaitMessage(m modem.Message, limit time.Duration) bool {
	return s.call.Until(m.String(), limit, func() bool { return len(s.call.Heard(m)) > 0 })
}

func (s *script) awaitStart() bool {
	return s.awaitMessage(modem.Start, t5.upper()-s.call.Elapsed())
}

func (s *script) expectStart() {
	if !s.awaitStart() {
		s.call.Judge(start, false, "none")
		s.Stop()
	}
	s.Judge(start, true, "after %s", bench.Seconds(s.call.Heard(modem.Start)[0]))
}

func (s *script) expectLinkACK() {
	// The vehicle needs three STARTs before T7 begins.
	began := s.call.Heard(modem.Start)[0] + 3*bench.MessageTime
	switch {
	case s.awaitMessage(modem.Ack, began+t7.upper()-s.call.Elapsed()):
		s.Judge(linkACK, true, "after %s", bench.Seconds(s.call.Heard(modem.Ack)[0]-began))
		return
	case s.Tables.Imported():
		s.call.Judge(linkACK, false, "none")
	default:
		s.Decide(linkACK, bench.Inconclusive, "none; %s", s.whyUndecoded())
	}
	s.Stop()
}

func (s *script) expectInBandACKs() {
	s.expectLinkACK()
	linked := s.call.Elapsed()
	isACK := func() bool { return s.vehicleReported(sim.Acknowledged) || s.vehicleReported(sim.ClearedDown) }
	if s.call.Until("the application ACK", t6.upper()+bench.MessageTime, isACK) {
		s.Judge(applicationACK, true, "after %s", bench.Seconds(s.call.Elapsed()-linked))
	} else {
		s.call.Judge(applicationACK, false, "none")
	}
}

// expectPerson waits for a sound that is neither the modem nor the ringing tone. Only a tester can tell an announcement from a person.
func (s *script) expectPerson() {
	isVoice := func(f *media.Samples) bool { return !sim.IsRinging(f) }
	at, found := s.awaitSound(bench.SoundFilter{Least: bench.Audible, Accept: isVoice}, 0, t4+personTimeout-s.call.Elapsed())
	if !found {
		s.call.Judge(person, false, "nothing but silence, the modem or the ringing tone")
		return
	}
	yes, confirmed := s.Ask("Did a person take this call at the answering point?")
	if confirmed {
		s.Judge(person, yes, "sound after %s, and the tester says %s", at, choose(yes, "yes", "no"))
	} else {
		s.Judge(person, true, "sound after %s that is not the ringing tone; no tester confirmed that it is a person", at)
	}
}
