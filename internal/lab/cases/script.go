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

	call        *bench.Call   // the present one
	firstInvite *bench.Invite // of the case
	latestMSD   *msd.MSD      // the last that decoded
	steps       []sim.Step    // of our own vehicle, in a test of an answering point
	sentID      string        // the Content-ID of that vehicle's MSD
	uplinkBegan time.Duration // in the present call
}

// awaitCall has the tester start a call, and does not answer it.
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

// awaitRedial reports whether the vehicle calls again by itself. That call is then the present one.
func (s *script) awaitRedial(what string, limit time.Duration) bool {
	next := s.NextCall(what, limit)
	if next != nil {
		s.call = next
	}
	return next != nil
}

// answerWithAnyAck acknowledges an MSD in the INVITE, and reports whether there was one.
func (s *script) answerWithAnyAck() (bySIP bool) {
	if s.msdPart() == nil {
		s.call.Answer(nil)
		return false
	}
	s.call.Answer(s.acceptMSDPart())
	return true
}

// completeMSD answers, and takes and acknowledges the MSD in whichever way it comes.
func (s *script) completeMSD() {
	if !s.answerWithAnyAck() {
		s.awaitInitiation()
		s.pull(firstMSD)
		s.acknowledge(positiveACK)
	} else {
		s.pause(time.Second / 2)
	}
}

func (s *script) callBack() { s.call = s.Dial(s.call.Invite.CallBack) }

// requestNewMSD asks a vehicle that we have called for its MSD.
func (s *script) requestNewMSD() {
	for _, e := range s.call.Events {
		if answered, ok := e.(sip.Answered); ok && answered.TakesData {
			s.requestByINFO()
			return
		}
	}
	s.pull(newMSD)
	s.acknowledge(positiveACK)
}

func (s *script) pause(d time.Duration) { s.call.Until("the line", d, func() bool { return false }) }

// expectWithin holds a time to a timer with its margin. Audio that a call's end cut short proves nothing.
func (s *script) expectWithin(r bench.Rule, measured, timer time.Duration) bool {
	if measured <= withMargin(timer) && s.call.Ended() != nil && s.call.Listened() < s.call.ModemEnd()+quietTime {
		return s.call.Judge(r, false, "%s so far", bench.Seconds(measured))
	}
	return s.call.Judge(r, measured <= withMargin(timer), "%s", bench.Seconds(measured))
}

// awaitSound returns when a sound begins that is not the modem's, from a time on.
func (s *script) awaitSound(since, limit time.Duration) (at time.Duration, found bool) {
	return s.awaitSoundLike(nil, since, limit)
}

func (s *script) awaitSoundLike(wanted func(*media.Samples) bool, since, limit time.Duration) (at time.Duration, found bool) {
	// A modem's signal is known as that only once the receiver has had the time.
	const recognition = 2 * bench.MessageTime
	const ringing = 100 * time.Millisecond // of a codec, after the modem
	s.call.Until("a voice", limit, func() bool {
		var again time.Duration
		at, again, found = s.lastingSound(max(since, s.call.ModemEnd()+ringing), wanted)
		return found && s.call.Listened() > again+recognition
	})
	return at, found
}

// lastingSound finds a sound that is there again a moment later. A click is not, nor is a modem's message that was cut short.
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

// expectVoice waits for the occupants, who must be heard again when a timer that began at a time has run out.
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

// judgeSilence fails a vehicle for its silence only if it had something to send.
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
