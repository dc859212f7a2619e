package cases

import (
	"cmp"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/sip"
)

// hungUpItself reports whether the other side has ended the call on purpose.
func (s *script) hungUpItself() bool {
	ended := s.call.Ended()
	return ended != nil && ended.Cause == sip.HungUp && ended.Reason.Normal()
}

// expectToStay checks that the other side keeps the call up for d.
func (s *script) expectToStay(d time.Duration) {
	s.pause(d)
	elapsed := bench.Seconds(s.call.Elapsed())
	switch {
	case s.hungUpItself():
		s.Judge(staysOn, false, "it hung up %s after the answer", elapsed)
	case s.call.Ended() != nil:
		s.call.JudgeSignalling(staysOn, false, "it may have stayed")
	default:
		s.Judge(staysOn, true, "it was on the line %s after the answer", elapsed)
	}
}

// expectClearDown sends the clear-down ACK, and reports whether the vehicle hangs up on it.
func (s *script) expectClearDown() bool {
	rule := s.limit(ClearDown).atMost(clearsDown, "it hangs up within")
	if s.call.Over() {
		return s.call.JudgeSignalling(rule.Rule, false, "we could not send the clear-down ACK")
	}
	began := s.acknowledgeApplication(s.assumed.ClearDown())
	s.pauseUntil(began + 3*bench.MessageTime + s.call.RoundTrip() + rule.upper)
	if s.hungUpItself() {
		s.Observe(bench.Agrees, clearDownSettings, "The vehicle hung up on %v.", s.assumed.ClearDown())
		return s.Judge(rule.Rule, true, "%s after the first clear-down ACK began", bench.Seconds(s.call.Elapsed()-began))
	}
	if !s.call.Over() && s.hangsUpOnOtherHalves(rule.upper) {
		order := s.Tables.WithOtherHalves().Assumed().HlackOrder
		s.Observe(bench.Disagrees, clearDownSettings, "The vehicle hung up only when the ACK's halves were swapped. Set assume.hlack_order: %v.", order)
		s.Decide(rule.Rule, bench.Inconclusive, "it hung up only when we swapped the ACK's halves; set assume.hlack_order: %v", order)
		return false
	}
	if !s.call.Over() {
		s.Observe(bench.InDoubt, clearDownSettings, "The vehicle did not hang up on %v, in either order of the halves. It may expect other bits.", s.assumed.ClearDown())
	}
	s.mayRedial = true // It has understood no application ACK.
	return s.call.JudgeReaction(rule.Rule, false, "it did not hang up")
}

// hangsUpOnOtherHalves sends the clear-down ACK with its halves swapped, and reports whether the vehicle hangs up within limit.
func (s *script) hangsUpOnOtherHalves(limit time.Duration) bool {
	swapped := s.Tables.WithOtherHalves().Control(s.assumed.ClearDown())
	if slices.Equal(swapped, s.Tables.Control(s.assumed.ClearDown())) {
		return false
	}
	s.call.Play(slices.Repeat(swapped, int(s.assumed.HigherACKs)))
	s.pause(3*bench.MessageTime + s.call.RoundTrip() + limit)
	return s.hungUpItself()
}

// expectNoRedial checks that a vehicle whose MSD is acknowledged does not call within d, and reports whether that held.
func (s *script) expectNoRedial(what string, d time.Duration) bool {
	rule := noRedial.Expecting("no call within " + d.String())
	earlier, ended, wasUnacknowledged := s.call, s.Now(), s.mayRedial
	wasInBandInTrouble := earlier.HasUplink() && earlier.AudioTrouble() != ""
	if !s.awaitRedial(what, d) {
		s.mayRedial = wasUnacknowledged && d < s.Watch
		return s.Judge(rule, true, "none")
	}
	measured := "a call after " + bench.Seconds(s.Now().Sub(ended))
	switch caller := s.call.Invite.Caller; {
	case caller != earlier.Invite.Caller:
		s.Decide(rule, bench.Inconclusive, "%s, but from another number, %s", measured, caller)
	case wasUnacknowledged || wasInBandInTrouble:
		s.Decide(rule, bench.Inconclusive, "%s; but it may have missed our ACK: %s", measured, cmp.Or(earlier.AudioTrouble(), "the call ended too soon"))
	default:
		s.Judge(rule, false, "%s", measured)
	}
	return false
}

// dropCall answers a call, and hangs up before the MSD. If the call ends sooner, the case ends.
func (s *script) dropCall() {
	s.answer()
	s.awaitACK()
	s.pause(time.Second)
	if s.call.Ended() != nil {
		s.call.JudgeSignalling(s.redialRule().Rule, false, "we had no call to drop")
		s.Stop()
	}
	s.call.HangUp()
}

func (s *script) redialRule() timedRule { return s.limit(Redial).atMost(redial, "a new call within") }

// expectRedial waits for the vehicle to call again. If it does not, the case ends.
func (s *script) expectRedial() {
	rule, dropped := s.redialRule(), s.Now()
	if !s.awaitRedial("the vehicle to call again", rule.upper) {
		s.Judge(rule.Rule, false, "no call")
		s.mayRedial = false
		s.Stop()
	}
	if caller := s.call.Invite.Caller; caller != s.firstInvite.Caller {
		s.Decide(rule.Rule, bench.Inconclusive, "the next call came from another number, %s", caller)
		s.Stop()
	}
	s.Judge(rule.Rule, true, "after %s", bench.Seconds(s.Now().Sub(dropped)))
}

// expectRedialTime refuses every redial, and checks for how long the vehicle goes on.
// The pause between two tries is the vehicle's choice, so the last try may be some way from the limit.
func (s *script) expectRedialTime() {
	limit, dropped := s.limit(Redial), s.Now()
	rule := limit.exactly(redialTime, "new calls for")
	s.expectRedial()
	var last, longestPause time.Duration
	slack := func() time.Duration { return max(2*longestPause, limit.value/4) }
	for tries := 1; ; tries++ {
		now := s.Now().Sub(dropped)
		longestPause = max(longestPause, now-last)
		last = now
		if last > rule.upper+min(longestPause, limit.value/4) {
			s.Judge(rule.Rule, false, "it still called after %s", bench.Seconds(last))
			return
		}
		s.call.Reject(sip.BusyHere, nil)
		if !s.awaitRedial("the vehicle's next try", rule.upper+2*slack()-last) {
			s.mayRedial = false
			s.Judge(rule.Rule, last+slack() >= rule.lower, "its try number %d, after %s, was the last", tries, bench.Seconds(last))
			return
		}
	}
}

// expectRetryInBand refuses each NG-eCall without an ack, and checks that the vehicle turns to an ordinary call.
func (s *script) expectRetryInBand() {
	end := s.Now().Add(s.redialRule().upper)
	s.call.Reject(sip.BusyHere, nil)
	s.expectRedial()
	for s.msdPart() != nil {
		s.call.Reject(sip.BusyHere, nil)
		if !s.awaitRedial("a call without NG-eCall", end.Sub(s.Now())) {
			s.Judge(retryInBand, false, "every new call had the MSD in its INVITE")
			s.Stop()
		}
	}
	s.Judge(retryInBand, true, "it came")
}
