package cases

import (
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/modem"
)

// answerSeen returns when the vehicle's answer would have arrived here as audio. T3 and T5 run from then.
// It is no sooner than the signalling shows, and no later than the first INITIATION.
func (s *script) answerSeen() bench.Span {
	initiation := s.call.Heard(modem.Push)[0]
	return bench.Span{Earliest: min(s.call.KnownDelay(), initiation), Latest: initiation}
}

// sinceAnswer returns the time from the vehicle's answer to a moment. We cannot tell a line's hidden delay from
// a vehicle that is slow to begin, so it uses the reading that is closest to the timer's value.
func (s *script) sinceAnswer(moment bench.Span, timer timeLimit) bench.Span {
	answer := s.answerSeen()
	return moment.Since(bench.Exactly(min(max(moment.Latest-timer.value, answer.Earliest), answer.Latest)))
}

// expectT3 checks for how long a vehicle sends INITIATION to a silent PSAP.
func (s *script) expectT3() {
	t3 := s.limit(T3)
	rule := t3.exactly(timerT3, "INITIATION for")
	s.pause(3 * t3.value)
	last := slices.Max(s.call.Heard(modem.Push)) + bench.MessageTime
	end := bench.Exactly(last)
	if s.call.Ended() != nil && s.call.Listened() < last+quietTime {
		s.call.Judge(rule.Rule, false, "%v so far", s.sinceAnswer(end, t3))
		return
	}
	// A message that was damaged on the way is not recognised, but it leaves a sound or a loss.
	mayGoOn := func(at time.Duration) bool {
		next := at + bench.MessageTime
		return s.call.LostBetween(at, next) > bench.MessageTime/2 || s.call.Loudness(at+bench.MessageTime/4, next) > loudestHiss
	}
	for s.sinceAnswer(end, t3).Latest < rule.lower && mayGoOn(end.Latest) {
		end.Latest += bench.MessageTime
	}
	s.judgeTime(rule, s.sinceAnswer(end, t3), "for")
}

// expectT5 checks when a vehicle that gets no START gives the line back to voice.
func (s *script) expectT5() {
	t5 := s.limit(T5)
	rule := t5.exactly(timerT5, "voice after")
	if v, found := s.awaitVoice(s.answerSeen().Latest + rule.upper); found {
		s.judgeVoice(rule, v, s.sinceAnswer(v.began, t5))
	} else {
		s.judgeSilence(rule.Rule)
	}
}

// expectT6 checks when a vehicle that has only the link layer's ACK gives the line back to voice.
func (s *script) expectT6() {
	s.expectVoice(s.limit(T6).exactly(timerT6, "voice after"), s.call.UplinkEnd())
}

// expectT7 checks when a vehicle that gets only NACK gives up.
func (s *script) expectT7() {
	const (
		// A vehicle sends on for eight messages without a downlink. So we can fall silent for the last moments of T7,
		// and the line's echo cannot cover the occupants' voice.
		silentEnd = 2600 * time.Millisecond
		// An uplink that begins again is decoded again within this time.
		longestPause = 2500 * time.Millisecond
	)
	t7 := s.limit(T7)
	rule := t7.exactly(timerT7, "sending for")
	began := bench.Exactly(s.call.UplinkBegan())
	if s.wasRestarted() {
		began.Earliest = s.newNotices(modem.Synced)[0].At.Duration()
	}
	due := began.Latest + rule.upper
	fallSilent := due - silentEnd - 2*s.Impairment.Delay
	s.call.Until("the vehicle to stop", fallSilent-s.call.Elapsed(), func() bool { return s.uplinkAbsentFor(longestPause) })
	s.call.Play(nil)
	s.pauseUntil(min(due, s.call.UplinkEnd().Latest+silentEnd))
	stopped := s.call.Until("the vehicle to stop", due+time.Second+quietTime-s.call.Elapsed(), s.uplinkHasEnded)
	switch sent := s.call.UplinkEnd().Since(began); {
	case !stopped:
		s.call.Judge(rule.Rule, false, "it was still sending after %s", bench.Seconds(sent.Earliest))
	case sent.Latest < rule.lower && isEightVersions(sent.Latest):
		// A PSAP goes back to START after the last redundancy version, and the vehicle may wait for that.
		s.expectVoice(t7.exactly(timerT7, "voice after"), began)
	case s.judgeTime(rule, sent, "for"):
		s.expectVoice(t7.atMost(voiceBack, "voice within"), began)
	}
}

// isEightVersions reports whether an uplink in fast mode that lasted for sent has ended with its last redundancy version.
func isEightVersions(sent time.Duration) bool {
	const eightVersions = 10820 * time.Millisecond
	return (sent - eightVersions).Abs() < quietTime
}

// expectPromptStart checks that START ends INITIATION before T3 does. It needs a call on which we have sent START at once.
// The line's delay is in the vehicle's reaction to ACK too, so the two reactions are compared.
func (s *script) expectPromptStart() {
	const extra = 2*bench.MessageTime + 100*time.Millisecond // one more message to lock on, and the margin
	toStart := s.call.UplinkBegan()
	wasRestarted := s.wasRestarted()
	pushes := s.call.Heard(modem.Push)
	firstACK := s.acknowledgeLink()
	if len(pushes) == 0 {
		s.Decide(t3Start, bench.Inconclusive, "it sent no INITIATION")
		return
	}
	toACK := s.call.UplinkEnd().Since(bench.Exactly(firstACK)).Latest
	roundTrip := toACK - 2*bench.MessageTime
	lockTime := toStart - max(s.startBegan+roundTrip, pushes[0])
	ranOut := slices.Max(pushes)+bench.MessageTime-pushes[0] > s.limit(T3).value-bench.MessageTime/2
	measured := fmt.Sprintf("%d messages of INITIATION, and the MSD %s after START could reach it", len(pushes), bench.Seconds(lockTime))
	switch {
	case !ranOut || lockTime <= 2*bench.MessageTime+extra:
		s.Judge(t3Start, true, "%s", measured)
	case s.call.Lost() > 0 || wasRestarted:
		s.Decide(t3Start, bench.Inconclusive, "%s; but the line loses audio, and may have lost our first STARTs", measured)
	default:
		s.call.Judge(t3Start, false, "%s; a line that opens late toward the vehicle looks the same", measured)
	}
}
