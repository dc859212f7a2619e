package cases

import "time"

// A vehicle keeps its state from case to case. If a case left its MSD unacknowledged, the vehicle would redial,
// and the next case would judge that call by its own rules. So every case ends with the vehicle at rest.

// strayTime returns how long we watch for a call from a vehicle that should be at rest.
// It is longer after a bad line, on which the vehicle may have missed our in-band ACKs.
func (s *script) strayTime() time.Duration {
	if s.call.HasUplink() && s.call.AudioTrouble() != "" {
		return 10 * time.Second
	}
	return 3 * time.Second
}

// leaveAtRest acknowledges the MSD if the case has not done so, and hangs up.
// If another case follows, it then answers each redial in the same way, until no further redial is likely.
func (s *script) leaveAtRest() {
	if s.call == nil {
		return
	}
	if s.mayRedial && !s.modemFailed && !s.call.Over() {
		s.Unjudged(s.finishCall)
	}
	s.call.HangUp()
	if !s.Followed {
		return
	}
	const longestPause = 30 * time.Second // before a redial, as far as we know
	for end := s.Now().Add(s.limit(Redial).upper() + longestPause); s.Now().Before(end); s.dismissCall() {
		watch := s.strayTime()
		if s.mayRedial {
			watch = max(s.Watch, longestPause)
		}
		if !s.awaitRedial("any redial, before the next case", watch) {
			return
		}
	}
}

// finishCall takes and acknowledges an MSD on the current call, whatever the case has done with the call.
func (s *script) finishCall() {
	if !s.call.Answered() {
		s.completeMSD()
		return
	}
	if isSending := s.call.HasUplink() && !s.uplinkHasEnded(); !isSending {
		s.pull(firstMSD)
	}
	s.acknowledge()
}

// dismissCall acknowledges the MSD of a call that belongs to no case, and hangs up.
func (s *script) dismissCall() {
	s.Tester.Instruct("A call has come outside the case. We acknowledge its MSD, and do not judge it.")
	s.Unjudged(s.completeMSD)
	s.call.HangUp()
}
