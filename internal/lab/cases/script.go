package cases

import (
	"cmp"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/media"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// script is one run of a case. Its methods are the steps that cases are made of.
type script struct {
	*bench.Bench
	Options
	kind Kind

	call        *bench.Call   // the current call
	firstInvite *bench.Invite // the first INVITE of the case
	latestMSD   *msd.MSD      // the last MSD that decoded
	steps       []sim.Step    // the steps that our simulated vehicle has reported, in a test of an answering point
	sentID      string        // the Content-ID of that vehicle's MSD
	uplinkBegan time.Duration // when the latest uplink of the current call began
}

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
}

// answer takes a call, and answers as a PSAP that knows only the modem.
func (s *script) answer() {
	s.awaitCall()
	s.call.Answer(nil)
}

// awaitRedial reports whether the vehicle calls again by itself. The new call becomes the current call.
func (s *script) awaitRedial(what string, limit time.Duration) bool {
	next := s.NextCall(what, limit)
	if next != nil {
		s.call = next
	}
	return next != nil
}

// answerWithAnyAck answers the call. If the INVITE has an MSD, it acknowledges the MSD and returns true.
func (s *script) answerWithAnyAck() (bySIP bool) {
	if s.msdPart() == nil {
		s.call.Answer(nil)
		return false
	}
	s.call.Answer(s.acceptMSDPart())
	return true
}

// completeMSD answers the call, and then receives and acknowledges the MSD, by SIP or in-band.
func (s *script) completeMSD() {
	if s.answerWithAnyAck() {
		s.pause(time.Second / 2)
		return
	}
	s.awaitInitiation()
	s.pull(firstMSD)
	s.acknowledge(positiveACK)
}

func (s *script) callBack() { s.call = s.Dial(s.call.Invite.CallBack) }

// requestNewMSD asks a vehicle that we called back for its MSD: by INFO if its 200 allows that, and otherwise in-band.
func (s *script) requestNewMSD() {
	for _, e := range s.call.Events {
		if answered, ok := e.(sip.Answered); ok && answered.TakesData {
			s.requestByINFO(msdRequest)
			return
		}
	}
	s.pull(newMSD)
	s.acknowledge(positiveACK)
}

func (s *script) pause(d time.Duration) { s.call.Until("the line", d, func() bool { return false }) }

// expectWithin checks that measured does not exceed timer plus its margin.
// If the end of the call cut the modem's signal short, the measurement proves nothing, and the check does not pass.
func (s *script) expectWithin(r bench.Rule, measured, timer time.Duration) bool {
	cutShort := s.call.Ended() != nil && s.call.Listened() < s.call.ModemEnd()+quietTime
	if measured <= withMargin(timer) && cutShort {
		return s.call.Judge(r, false, "%s so far", bench.Seconds(measured))
	}
	return s.call.Judge(r, measured <= withMargin(timer), "%s", bench.Seconds(measured))
}

// awaitSound waits up to limit for a sound after since that is not the modem's, and returns when the sound began.
func (s *script) awaitSound(since, limit time.Duration) (at time.Duration, found bool) {
	return s.awaitSoundLike(nil, since, limit)
}

func (s *script) awaitSoundLike(wanted func(*media.Samples) bool, since, limit time.Duration) (at time.Duration, found bool) {
	// The receiver needs this long to recognise a sound as the modem's signal.
	const recognition = 2 * bench.MessageTime
	const ringing = 100 * time.Millisecond // a codec's output decays for this long after the modem stops
	s.call.Until("a voice", limit, func() bool {
		var again time.Duration
		at, again, found = s.lastingSound(max(since, s.call.ModemEnd()+ringing), wanted)
		return found && s.call.Listened() > again+recognition
	})
	return at, found
}

// lastingSound finds a sound that is present again a moment later.
// This excludes a click, and a modem message that was cut short.
func (s *script) lastingSound(since time.Duration, wanted func(*media.Samples) bool) (at, again time.Duration, found bool) {
	const moment, longestPause = 500 * time.Millisecond, 2 * time.Second
	for at, found = s.call.Sound(since, wanted); found; at = again {
		again, found = s.call.Sound(at+moment, wanted)
		if again-at <= longestPause {
			break
		}
	}
	return at, again, found
}

// expectVoice checks that the occupants are heard again within timer, counted from began.
func (s *script) expectVoice(r bench.Rule, began, timer time.Duration) {
	const overtime = 6 * time.Second
	r = r.Expecting(within("voice within", timer))
	at, found := s.awaitSound(0, began+timer+overtime-s.call.Elapsed())
	if found {
		s.call.Judge(r, at-began <= withMargin(timer), "after %s", bench.Seconds(at-began))
	} else {
		s.judgeSilence(r)
	}
}

func (s *script) expectSound(r bench.Rule, since time.Duration) {
	if _, found := s.call.Sound(since, nil); found {
		s.Judge(r, true, "sound arrives")
	} else {
		s.judgeSilence(r)
	}
}

// judgeSilence fails a silent vehicle only if there was a sound at its microphone.
func (s *script) judgeSilence(r bench.Rule) {
	hadSound := s.SteadySound || s.call.Ended() != nil
	if !hadSound {
		hadSound, _ = s.Ask("Nothing was heard. Was there sound at the vehicle's microphone all the time?")
	}
	switch quiet := s.call.Elapsed() - s.call.Listened(); {
	case hadSound && quiet > time.Second:
		s.Decide(r, bench.Inconclusive, "silence; but no RTP has come for %s, which may be the line's doing", bench.Seconds(quiet))
	case hadSound:
		s.call.Judge(r, false, "silence")
	default:
		s.Decide(r, bench.Inconclusive, "silence, but the cabin may have been silent; play a sound there, and give --steady-sound")
	}
}
