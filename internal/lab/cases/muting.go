package cases

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/modem"
)

// expectMuted lets the uplink run on, and falls silent for a part of that time, so that no echo of ours can be in all of
// the uplink's pauses. It then acknowledges the MSD, and checks that the pauses were quiet.
// The voice afterwards shows that the microphone had something to hear.
func (s *script) expectMuted() {
	const (
		nacks          = 8
		silentMessages = 5 // A vehicle keeps its lock for eight.
	)
	s.call.Send(modem.Nack, nacks)
	s.call.Play(make([]int16, silentMessages*len(s.Tables.Control(modem.Nack))))
	s.acknowledge()
	v, hasVoice := s.awaitVoice(s.call.UplinkEnd().Latest + s.limit(T6).upper())
	pauses, anyLost := s.call.UplinkPauses()
	loud := s.countLoud(pauses)
	measured := fmt.Sprintf("sound in %d of %d pauses", loud, len(pauses))
	isOpen := loud >= max(3, len(pauses)/4) // Speech has gaps, and a codec may leave noise in a few pauses.
	switch {
	case isOpen:
		s.call.Judge(muted, false, "%s", measured)
	case len(pauses) < 6 || anyLost && s.allAreLoud(pauses):
		s.Decide(muted, bench.Inconclusive, "%s; too few pauses arrived", measured)
	case s.allAreLoud(pauses), hasVoice && s.isInAllPauses(v, pauses):
		s.call.Judge(muted, false, "sound in every pause, also while we were silent")
	case !hasVoice:
		s.Decide(muted, bench.Inconclusive, "the pauses are quiet, but no voice followed; play a sound at the microphone")
	default:
		s.Judge(muted, true, "%s, and voice followed", measured)
	}
}

// isLoud reports whether a pause has more sound than a codec leaves in it.
func (s *script) isLoud(p bench.Pause) bool {
	const drop = 64 // 18 dB
	return p.Level > max(s.call.Loudness(s.call.UplinkBegan(), s.call.UplinkEnd().Earliest)/drop, bench.Audible)
}

func (s *script) allAreLoud(pauses []bench.Pause) bool {
	return !slices.ContainsFunc(pauses, func(p bench.Pause) bool { return !s.isLoud(p) })
}

// countLoud returns how many pauses have a sound that is not our echo.
func (s *script) countLoud(pauses []bench.Pause) (n int) {
	hasEcho := s.hearsOurEcho()
	for _, p := range pauses {
		if s.isLoud(p) && (!p.MayBeEcho || !hasEcho) {
			n++
		}
	}
	return n
}

// isInAllPauses reports whether even the quietest pause has the level of the voice that followed. That shows a faint, steady sound.
func (s *script) isInAllPauses(v voice, pauses []bench.Pause) bool {
	const tolerance = 3 // decibels
	quietest := slices.MinFunc(pauses, func(a, b bench.Pause) int { return cmp.Compare(a.Level, b.Level) }).Level
	return math.Abs(quietest.Decibels(s.call.Loudness(v.began.Latest, s.call.Listened()))) < tolerance && s.hadSound()
}

// expectApplicationACKObeyed checks that the application ACK, and not T6, gives the line back to voice.
// It sends that ACK straight after the link layer's, so that even a late echo ends before T6 does.
func (s *script) expectApplicationACKObeyed() {
	firstACK := s.call.Send(modem.Ack, int(s.assumed.LinkACKs))
	sent := s.acknowledgeApplication(s.assumed.Positive())
	end := s.call.UplinkEnd()
	if !s.uplinkHasEnded() || end.Earliest > sent+s.call.RoundTrip() {
		s.mayRedial = true
		s.Decide(obeysACK, bench.Inconclusive, "it did not stop on the link layer's ACKs")
		return
	}
	s.measureLine(firstACK)
	soonestT6 := end.Earliest + s.limit(T6).lower()
	if v, found := s.awaitVoice(soonestT6); found {
		s.judgeUnmuting(v, sent, soonestT6)
	} else {
		s.judgeSilence(obeysACK)
	}
}

// judgeUnmuting checks that the voice began between our first application ACK, at sent, and the soonest end of T6.
func (s *script) judgeUnmuting(v voice, sent, soonestT6 time.Duration) {
	after := v.began.Since(bench.Exactly(sent))
	isLate := v.began.Latest > soonestT6
	switch {
	case soonestT6 < sent || isLate && soonestT6 < sent+3*bench.MessageTime+s.call.RoundTrip():
		s.Decide(obeysACK, bench.Inconclusive, "T6 may have run out before our application ACK arrived")
	case s.call.EchoLevel() > loudestHiss && !s.hearsOurEcho(), after.Latest < bench.MessageTime:
		s.Decide(obeysACK, bench.Inconclusive, "there was sound before the application ACK, from the vehicle or from the line")
	case isLate && s.call.ReactionTrouble() != "":
		s.call.JudgeReaction(obeysACK, false, "voice after %v", after)
	case s.judgeVoice(timedRule{obeysACK, math.MinInt64, soonestT6 - sent}, v, after):
		s.Observe(bench.Agrees, positiveSettings, "The vehicle unmuted on %d × %v.", s.assumed.HigherACKs, s.assumed.Positive())
	case v.began.Earliest > soonestT6 && !v.hasPauses:
		s.Observe(bench.InDoubt, positiveSettings, "The vehicle did not react to %d × %v. It may expect other bits, or more messages.", s.assumed.HigherACKs, s.assumed.Positive())
		s.mayRedial = true
	}
}

// hearsOurEcho reports whether our link-layer messages have come back.
func (s *script) hearsOurEcho() bool {
	return len(s.call.Heard(modem.Ack))+len(s.call.Heard(modem.Nack)) > 0
}
