package cases

import (
	"cmp"
	"time"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// script is one run of a case. Its methods are the steps that cases are made of.
type script struct {
	*bench.Bench
	Options
	kind    Kind
	assumed assumed.Values

	call          *bench.Call        // the current call
	firstInvite   *bench.Invite      // the first INVITE of the case
	latestMSD     *msd.MSD           // the last MSD that decoded
	sentID        string             // the Content-ID of our simulated vehicle's MSD
	voiceBegan    time.Duration      // when the occupants were last heard to begin, or 0
	mayRedial     bool               // the vehicle may not have heard an acknowledgement of its latest MSD
	hasDecoded    bool               // an in-band transfer has succeeded, which proves the tables
	modemFailed   bool               // an in-band transfer has failed, so another try is of no use
	transferBegan time.Duration      // when our simulated vehicle began its latest transfer
	startBegan    time.Duration      // when our latest run of STARTs began
	noticesBefore map[modem.Kind]int // how many notices of each kind came before that
}

func (s *script) limit(name Timer) timeLimit { return s.Declared.Limits.of(name) }

// awaitCall asks the tester to start a call, and waits for it. It does not answer the call.
func (s *script) awaitCall() {
	action := map[event.Kind]string{
		event.Automatic: "Trigger an automatic eCall",
		event.Test:      "Start a test eCall",
	}[s.Activation]
	instruction := cmp.Or(action, "Press the SOS button")
	instruction += map[Kind]string{InBand: ", on a network without NG-eCall", NG: ", on a network with NG-eCall"}[s.kind]
	s.call = s.TakeCall(instruction + ". Keep a sound going at the microphone.")
	s.firstInvite = s.call.Invite
	s.mayRedial = true
}

// answer takes a call, and answers as a PSAP that knows only the modem.
func (s *script) answer() {
	s.awaitCall()
	s.call.Answer(sip.Data{})
}

// awaitRedial reports whether the vehicle calls again by itself. The new call becomes the current call.
func (s *script) awaitRedial(what string, limit time.Duration) bool {
	next := s.NextCall(what, limit)
	if next != nil {
		s.call = next
		s.mayRedial = true
	}
	return next != nil
}

// answerWithAnyAck answers the call. If the INVITE has an MSD, it acknowledges the MSD and returns true.
func (s *script) answerWithAnyAck() (bySIP bool) {
	if s.msdPart() == nil {
		s.call.Answer(sip.Data{})
		return false
	}
	s.answerWith(sip.Data{Control: s.acceptMSDPart()})
	return true
}

// completeMSD answers the call, and then receives and acknowledges the MSD, by SIP or in-band.
func (s *script) completeMSD() {
	if s.answerWithAnyAck() {
		return
	}
	s.awaitInitiation()
	s.pull(firstMSD)
	s.acknowledge()
}

// requestNewMSD asks a vehicle that we called back for its MSD: by INFO if its 200 allows that, and otherwise in-band.
func (s *script) requestNewMSD() {
	for _, e := range s.call.Events {
		if answered, ok := e.(sip.Answered); ok && answered.TakesData {
			s.requestByINFO(msdRequest)
			return
		}
	}
	s.pull(newMSD)
	s.acknowledge()
	s.expectVoiceAfterACK()
	s.expectToStayWithVoice()
}

func (s *script) pause(d time.Duration) { s.call.Until("the line", d, func() bool { return false }) }

// pauseUntil lets time pass until the call has lasted for at.
func (s *script) pauseUntil(at time.Duration) { s.pause(at - s.call.Elapsed()) }

// judgeTime checks a measured time, and reports whether it passed.
// The check is inconclusive if the measurement is so rough that it lies on both sides of a limit.
func (s *script) judgeTime(r timedRule, measured bench.Span, what string) bool {
	isInside := r.lower <= measured.Earliest && measured.Latest <= r.upper
	isOutside := measured.Latest < r.lower || measured.Earliest > r.upper
	if !isInside && !isOutside {
		s.Decide(r.Rule, bench.Inconclusive, "%s %v; lost audio or the line's echo hides the exact time", what, measured)
		return false
	}
	return s.call.Judge(r.Rule, isInside, "%s %v", what, measured)
}
