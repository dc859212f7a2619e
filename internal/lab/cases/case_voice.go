package cases

import (
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

var _ = define("stay", Either, "acknowledge the MSD, and stay on the line", "not hang up",
	func(s *script) {
		s.awaitCall()
		s.completeMSD()
		if s.call.HasUplink() {
			s.expectToStay(s.limit(Stay).value)
		} else {
			s.expectNoRepeat(s.limit(Stay).value)
		}
	})

var _ = define("voice", Either, "play a tone or a file, and record", "be heard, and hear",
	func(s *script) {
		s.awaitCall()
		s.completeMSD()
		s.expectConversation()
	})

var _ = define("voice-ng", NG, "acknowledge the MSD in the 200, play a tone or a file, and record", "be heard, and hear",
	func(s *script) {
		s.receiveMSDBySIP()
		s.expectConversation()
	})

var _ = define("call-back", Either, "hang up, and call back after a set time", "answer by itself, and send a new MSD",
	func(s *script) {
		s.awaitCall()
		s.completeMSD()
		s.call.HangUp()
		s.callBackLater()
	})

var _ = define("call-back-cleared", InBand, "send the clear-down ACK, and call back after a set time", "answer by itself, and send a new MSD",
	func(s *script) {
		s.receiveMSDInBand()
		s.acknowledgeLink()
		if s.expectClearDown() {
			s.callBackLater()
		}
	})

// callBackLater calls the vehicle back after the time that the tester has set, and asks for a new MSD.
func (s *script) callBackLater() {
	s.Tester.Instruct("Touch nothing: the vehicle must answer by itself.")
	if !s.expectNoRedial("the time to call back", s.CallBackAfter) {
		return
	}
	s.call = s.Dial(s.call.Invite.CallBack)
	if s.expectAnswer() {
		s.requestNewMSD()
	}
}

// expectConversation checks the sound in both directions.
func (s *script) expectConversation() {
	s.Tester.Instruct("Speak in the vehicle, and listen.")
	s.expectOccupants()
	began := s.call.Elapsed()
	s.playToOccupants()
	s.expectOccupantsHeard(began)
}

// expectOccupants checks that the occupants are heard, and that their sound goes on. We are silent meanwhile.
func (s *script) expectOccupants() {
	const timeout = 10 * time.Second
	_, found := s.awaitSound(anySound, s.call.Elapsed(), s.limit(T6).upper()+timeout)
	if found {
		s.pause(time.Second)
		_, found = s.awaitSound(anySound, s.call.Elapsed(), timeout)
	}
	if found {
		s.Judge(heard, true, "sound arrives while we are silent")
	} else {
		s.judgeSilence(heard)
	}
}

// playToOccupants sends the tester's file, or else the operator's tone.
func (s *script) playToOccupants() {
	const toneTime = 4 * time.Second
	samples := s.Play
	if samples == nil {
		samples = sim.OperatorVoice.Lasting(toneTime)
	}
	s.call.Play(samples)
	s.pause(max(modem.Sample(len(samples)).Duration(), toneTime))
}

// expectOccupantsHeard asks the tester whether our audio was heard in the vehicle.
// Without a tester, it listens for the echo of our tone from the vehicle's loudspeaker into its microphone.
func (s *script) expectOccupantsHeard(began time.Duration) {
	if yes, answered := s.Ask("Did you hear that in the vehicle, loud and clear?"); answered {
		s.call.Judge(hears, yes, "the tester says %s", choose(yes, "yes", "no"))
		return
	}
	const (
		faintest = 450 // the least level of an echo, which is 64 dB below full scale
		rise     = 100 // 20 dB, by which the echo must exceed the level before the tone, and any echo of the line
	)
	hertz := float64(sim.OperatorVoice)
	before := s.call.ToneLevel(hertz, began-time.Second, began)
	during := s.call.ToneLevel(hertz, began+time.Second, s.call.Elapsed())
	switch {
	case s.Play != nil || during <= max(faintest, rise*before):
		s.Decide(hears, bench.Inconclusive, "no tester was there to confirm it, and no tone came back")
	case s.EchoFree || during > rise*s.call.EchoLevel():
		s.Judge(hears, true, "our tone came back through the microphone")
	default:
		s.Decide(hears, bench.Inconclusive, "our tone came back, but that may be the line's echo; if the line has none, give --echo-free")
	}
}

// A vehicle must still answer a call-back stillAnswers after its eCall, and must not answer from answersNoMore on.
const (
	stillAnswers  = 56 * time.Minute
	answersNoMore = 63 * time.Minute
)

// expectAnswer checks whether the vehicle answers the call-back as it should.
// It returns true if the case can continue on the answered call.
func (s *script) expectAnswer() bool {
	const ringTime = 30 * time.Second
	answered := s.call.Until("the vehicle to answer", ringTime, s.call.Answered)
	measured := choose(answered, "it answered", "it did not answer")
	ended := s.call.Ended()
	if ended != nil {
		measured += ": " + sim.HowItEnded(*ended)
	}
	after := " after " + s.CallBackAfter.String()
	switch {
	case !answered && ended != nil && !isVehiclesRefusal(ended.Status):
		s.Decide(answer, bench.Inconclusive, "%s; the call may not have reached it", measured)
	case s.CallBackAfter <= stillAnswers:
		s.observeCallBack(answered)
		return s.Judge(answer.Expecting("an answer"+after), answered, "%s", measured)
	case s.CallBackAfter >= answersNoMore:
		s.Judge(answer.Expecting("no answer"+after), !answered, "%s", measured)
	default:
		s.Decide(answer, bench.Inconclusive, "%s%s, when either is allowed", measured, after)
	}
	return false
}

// isVehiclesRefusal reports whether a status means that the vehicle will not answer or has left the network.
// Any other status may come from a fault on the way to the vehicle.
func isVehiclesRefusal(status sip.Status) bool {
	return (status.Busy() && status != sip.Unavailable) || status == sip.Declined
}
