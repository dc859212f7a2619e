package cases

import (
	"math"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/modem"
)

// expectMuted falls silent in mid-transfer, so that no echo of ours can be in the uplink's pauses. It then acknowledges
// the MSD, and checks that the pauses were quiet. The voice afterwards shows that the microphone had something to hear.
func (s *script) expectMuted() {
	const (
		silentMessages = 5  // A vehicle keeps its lock for eight.
		leastDrop      = 18 // decibels
	)
	began := s.call.Elapsed()
	s.call.Play(make([]int16, silentMessages*len(s.Tables.Control(modem.Nack))))
	s.acknowledge()
	pauses := s.call.UplinkPauses(began)
	drop := pauses.Signal.Decibels(max(pauses.Quietest, 1))
	if drop < leastDrop && pauses.Quietest >= bench.Audible {
		if pauses.AnyLost || math.IsInf(drop, 0) {
			s.Decide(muted, bench.Inconclusive, "no quiet pause arrived, but some pauses were lost")
		} else {
			s.call.Judge(muted, false, "the quietest is %.0f dB below", drop)
		}
		return
	}
	if _, found := s.awaitVoice(s.call.UplinkEnd().Latest + s.limit(T6).upper()); found {
		s.Judge(muted, true, "the quietest is %.0f dB below, and voice followed", drop)
	} else {
		s.Decide(muted, bench.Inconclusive, "the pauses are quiet, but no voice followed; play a sound at the microphone")
	}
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
	v, found := s.awaitVoice(end.Latest + s.limit(T6).upper())
	if !found {
		s.judgeSilence(obeysACK)
		return
	}
	after := v.began.Since(bench.Exactly(sent))
	soonestT6 := end.Earliest + s.limit(T6).lower() - sent
	switch {
	case s.call.EchoLevel() > loudestHiss && !s.hearsOurEcho(), after.Latest < bench.MessageTime:
		s.Decide(obeysACK, bench.Inconclusive, "there was sound before the application ACK")
	case soonestT6 < 3*bench.MessageTime+s.call.RoundTrip():
		s.Decide(obeysACK, bench.Inconclusive, "voice after %v; but T6 may run out before our ACK arrives", after)
	case !s.judgeTime(timedRule{obeysACK, math.MinInt64, soonestT6}, after, "from the first application ACK, voice took"):
		s.mayRedial = true
		if after.Earliest > soonestT6 {
			s.Observe(bench.InDoubt, positiveSettings, "The vehicle did not react to %d × %v. It may expect other bits, or more messages.", s.assumed.HigherACKs, s.assumed.Positive())
		}
	default:
		s.Observe(bench.Agrees, positiveSettings, "The vehicle unmuted on %d × %v.", s.assumed.HigherACKs, s.assumed.Positive())
	}
}

// hearsOurEcho reports whether our link-layer ACKs have come back.
func (s *script) hearsOurEcho() bool { return len(s.call.Heard(modem.Ack)) > 0 }
