package cases

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/lab/strict"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// personTimeout is how long an answering point may take to answer, and then to find a person.
const personTimeout = 30 * time.Second

// The rules for an answering point.
var (
	answered        = rule("answered", "the call is answered", callFlow)
	listens         = rule("listens", "no START without INITIATION, on a line in push mode", callFlow)
	start           = rule("start", "", callFlow+", T5")
	linkACK         = rule("link_ack", "", callFlow+", T7")
	applicationACK  = rule("application_ack", "", callFlow+", T6"+unconfirmed)
	modemStops      = rule("modem_stops", "", callFlow+"; the time is ours")
	timerT8         = rule("t8", "", callFlow+", T8"+unconfirmed)
	sipACK          = rule("sip_ack", "", ngCall)
	responseForm    = rule("response", "a well-formed ack of only the MSD, in a 200, 486, 600 or 603", ngCall)
	noACK           = rule("no_positive_ack", "no positive acknowledgement", callFlow+"; "+ngCall)
	person          = rule("person", "a voice within 30 s after the modem's time", callFlow+", T4; the 30 s are ours")
	confirmedPerson = rule("person_confirmed", "the tester confirms that a person took the call", callFlow)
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

// capabilities returns a control block that an answering point must not acknowledge.
func capabilities() sip.Part {
	part := controlPart("capabilities", `<capabilities><request action="send-data" supported-values="eCall.MSD"/></capabilities>`)
	part.Disposition += ";handling=optional"
	return part
}

func testInvitation(target sip.URI) sip.Invitation {
	const timeout = 8 * time.Second
	return sip.Invitation{Target: target, Caller: sip.Identity{Number: "+436770000112", Name: "TEST CALL"}, Patience: timeout}
}

func (s *script) dial(invitation sip.Invitation) { s.call = s.Dial(invitation) }

// unitHost implements sim.Host for the simulated vehicle of a script.
type unitHost struct{ *script }

func (d unitHost) SendData(data sip.Data) { d.call.SendData(data) }

func (unitHost) Report(sim.Step, string) {}

// placeVehicleCall calls target as the simulated vehicle, and waits for the answer.
func (s *script) placeVehicleCall(target sip.URI, v sim.Vehicle) {
	v.Tables = cmp.Or(v.Tables, s.Tables.Tables)
	v.Assumed = &s.assumed
	v.URN = sim.TestURN
	invitation := testInvitation(target)
	v.Prepare(&invitation)
	if parts := invitation.Data.Raw; len(parts) > 0 {
		s.sentID = parts[0].ID
		invitation.Data.Raw = append(invitation.Data.Raw, capabilities())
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

// expectAnswered ends the case unless the call is answered. It also accepts a refusal with an ack, which checkResponse judges.
func (s *script) expectAnswered() {
	began := s.Now()
	s.call.Until("the answer", personTimeout, s.call.Answered)
	switch ended := s.call.Ended(); {
	case s.call.Answered():
		s.Judge(answered, true, "after %s", bench.Seconds(s.Now().Sub(began)))
		return
	case s.finalAck() != nil:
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

// sendBySIP sends an MSD in the INVITE, and checks that the final response says whether the MSD is valid.
func (s *script) sendBySIP(octets []byte, isValid bool) {
	s.placeVehicleCall(s.Target, sim.Vehicle{MSD: octets, NG: true, Deaf: true})
	rule := sipACK.Expecting(fmt.Sprintf(`received="%t" in the final response`, isValid))
	ack := s.finalAck()
	if !isValid && !s.Judge(noACK, ack == nil || !ack.Received, "%s", choose(ack != nil && ack.Received, `received="true"`, "none")) {
		return
	}
	if ack == nil {
		s.Judge(rule, false, "no ack")
		return
	}
	s.Judge(rule, ack.Received == isValid && ack.Ref == s.sentID,
		`received="%t" for %s`, ack.Received, choose(ack.Ref == s.sentID, "the MSD's part", "another part, "+ack.Ref))
	if ack.Received {
		s.MeasureMSD(0)
	}
	s.checkResponse()
	if ended := s.call.Ended(); !isValid && ended != nil && ended.Status != 0 {
		s.Decide(answered, bench.Inconclusive, "%s, so neither the MSD nor the caller got through", sim.HowItEnded(*ended))
	}
	s.noteHangUp(2 * time.Second)
}

// noteHangUp says so if the answering point hangs up within d. That is no failure, because it may end a test call by itself.
func (s *script) noteHangUp(d time.Duration) {
	s.pause(d)
	if s.hungUpItself() {
		s.Decide(staysOn, bench.Skipped, "it hung up %s after the answer, which is allowed only because this is a test call", bench.Seconds(s.call.Elapsed()))
	}
}

// checkResponse checks the form of the final response to our INVITE.
func (s *script) checkResponse() {
	messages := s.call.Messages()
	i := slices.IndexFunc(messages, func(m bench.Message) bool { return m.IsFinalResponse("INVITE") })
	if i < 0 {
		s.Judge(responseForm, false, "the response's headers are malformed")
		return
	}
	faults := strict.Acknowledgement(messages[i].Message, s.sentID)
	if status := messages[i].Status; !slices.Contains([]sip.Status{sip.OK, sip.BusyHere, sip.BusyEverywhere, sip.Declined}, status) {
		faults = append(faults, fmt.Sprint("the ack is in a ", status))
	}
	s.Judge(responseForm, faults == nil, "%v", faults)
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

// expectPerson waits for a sound that is neither the modem, nor the ringing tone, nor our own echo.
// The modem's time ends at modemEnd. Only a tester can tell an announcement from a person.
func (s *script) expectPerson(modemEnd time.Duration) {
	at, isLoud := s.awaitSound(bench.SoundFilter{Least: loudestHiss, NotRinging: true}, t4, modemEnd+personTimeout-s.call.Elapsed())
	if isLoud {
		s.Judge(person, true, "sound after %v that is not the ringing tone", at)
	} else if _, isFaint := s.awaitSound(bench.SoundFilter{Least: bench.Audible, NotRinging: true}, 0, 0); !isFaint {
		s.expectToStay(0)
		s.call.Judge(person, false, "nothing but silence, the modem or the ringing tone")
		return
	}
	yes, asked := s.Ask("Did a person take this call at the answering point?")
	switch {
	case asked:
		s.Judge(confirmedPerson, yes, "the tester says %s", choose(yes, "yes", "no"))
	case !isLoud:
		s.Decide(person, bench.Inconclusive, "only a faint sound, which may be hiss, or a sound before T4, which may be a greeting")
	default:
		s.Decide(confirmedPerson, bench.Skipped, "no tester was there; music or an announcement sounds the same to us")
	}
}
