package handover

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

const (
	// maxDoubtfulEnds lets an operator get rid of a false call from a plain phone.
	maxDoubtfulEnds = 3 // Rule: The third doubtful end ends the call.
	// closingLimit ends a call even if the vehicle keeps the acknowledgements from finishing.
	closingLimit = 8 * second
)

// termination is the state that decides when and how a call ends.
type termination struct {
	doubtfulEnds      int
	acknowledging     bool    // an acknowledgement is on its way to the vehicle
	outcome           Details // set when the call begins to close
	waited            Frames  // since the call began to close, or since the SendBye
	awaitsByeResponse bool    // a SendBye has been issued
}

// isDue reports whether the end need not wait for acknowledgements any longer.
func (t *termination) isDue() bool {
	return !t.acknowledging || // Rule: Acknowledgements finish before the call ends.
		t.waited >= closingLimit // Rule: The end does not wait for acknowledgements for ever.
}

// effectOnCall is what the end of an operator's leg means for the call. docs/edge-cases.md has the table.
type effectOnCall uint8

const (
	refusal  effectOnCall = iota // the search goes on
	doubtful                     // the search goes on, unless this has happened maxDoubtfulEnds times
	decision                     // the operator has ended the call
)

// effectOnCallOf returns what the end of a leg means. An operator who has parked the caller,
// or who leaves the caller to a successor, has not decided to end the call.
func (m *Machine) effectOnCallOf(l *leg, how Ending) effectOnCall {
	effect := m.effectOfEnding(l, how)
	switch {
	case l.parked, m.successor.Readiness == Ready:
		return refusal
	case effect == decision && m.successor.Readiness == Expected:
		return doubtful // The successor may never come, and a plain phone cannot drop it.
	}
	return effect
}

// effectOfEnding returns what the end of a leg means in a call without parties or a park.
func (m *Machine) effectOfEnding(l *leg, how Ending) effectOnCall {
	normal := how.ReasonHeader.Normal() // Rule: Only a BYE with a normal cause can be a decision.
	switch {
	case how.Reason != event.HungUp: // Rule: A timer, a 481 or a transport error is a refusal.
		return refusal
	case l.phase != answered, m.passedOn(l):
		return refusal
	// Labs route test calls to a target that hangs up.
	case m.plan.Test: // Rule: Any BYE ends a test call.
		return decision
	case l.id != m.bridged: // The leg never had the caller.
		return refusal
	case l.attended && normal && // Rule: A normal BYE of an attended leg ends the call.
		!m.callerHasNotHeard(l): // Rule: The BYE of a leg that the caller has not heard is doubtful.
		return decision
	case l.attended: // Rule: Any other BYE of an attended leg is doubtful.
		return doubtful
	case l.target.Confirm: // Rule: A BYE before a confirmation is a refusal.
		return refusal
	case !normal: // Rule: A BYE with another cause from a leg that is not attended is a refusal.
		return refusal
	default:
		return doubtful // Rule: A normal BYE of a leg that is not attended is doubtful.
	}
}

func (m *Machine) legEnded(l *leg, how Ending) {
	effect := m.effectOnCallOf(l, how)
	if effect == doubtful {
		m.termination.doubtfulEnds++
	}
	isLastDoubtfulEnd := effect == doubtful && m.termination.doubtfulEnds == maxDoubtfulEnds
	eitherInDoubt := !m.plan.Test && (l.inDoubt() || m.caller.inDoubt())
	wasBridged := l.id == m.bridged
	needsRecall := m.needsRecall(l)
	m.remove(l, how.Status)
	switch {
	case effect == decision || isLastDoubtfulEnd:
		flagged := eitherInDoubt ||
			isLastDoubtfulEnd // Rule: The third doubtful end flags the call.
		m.beginClosing(Details{Reason: event.OperatorHungUp, ReasonHeader: how.ReasonHeader, Unattended: flagged})
	case wasBridged && how.isHangUp() && m.successor.Readiness == Ready:
		m.report(event.OperatorLeft, l.id, Details{Reason: event.Transferred})
	case wasBridged:
		m.report(event.OperatorLeft, l.id, detailsOf(how))
	default:
		m.report(event.OperatorFailed, l.id, detailsOf(how))
	}
	if needsRecall {
		m.recall(l.operator, l.origin)
	}
}

func (m *Machine) callerEnded(how Ending) {
	outcome := detailsOf(how)
	hungUp := how.isHangUp()
	switch {
	case hungUp:
		outcome.Reason = event.CallerHungUp
	case how.Reason == event.HungUp:
		outcome.Reason = event.ConnectionLost
	}
	if m.termination.awaitsByeResponse && !hungUp && !how.acceptsOurBye() {
		m.termination.outcome = lostTrunk(how.Status)
	}
	outcome.Unattended = !hungUp || // Rule: A call that is lost is flagged.
		!m.callerWasHelped() // Rule: A call that nobody attends is flagged.
	m.beginClosing(outcome)
	m.end()
}

// isHangUp reports whether the far end ended the leg on purpose.
func (e Ending) isHangUp() bool {
	normal := e.ReasonHeader.Normal() // Rule: A trunk's failure is no hang-up.
	return e.Reason == event.Cancelled || e.Reason == event.HungUp && normal
}

// acceptsOurBye reports whether the leg ended with a response to our BYE that shows that the far end was there.
func (e Ending) acceptsOurBye() bool {
	return e.Reason == event.ClosedByUs &&
		!meansGone(e.Status) // Rule: A failure in response to our BYE flags the call.
}

// callerWasHelped reports whether a person attends the caller and has not parked the caller,
// the caller has heard that person, and the caller's RTP can be decoded.
func (m *Machine) callerWasHelped() bool {
	return m.state == Attended && !m.isParked() && !m.caller.undecodable &&
		!m.leg(m.bridged).unheard() // Rule: A caller who has heard nobody is flagged.
}

// beginClosing fixes the outcome of the call, leaves all queues and hangs up all operators' legs.
// It does nothing if the call is already closing or has ended.
func (m *Machine) beginClosing(outcome Details) {
	if m.state == Closing || m.state == Ended {
		return
	}
	m.state = Closing
	m.termination.outcome = outcome
	for _, e := range m.entries {
		e.close()
	}
	m.entries = nil
	for i := range m.legs {
		if l := &m.legs[i]; l.phase != gone {
			m.hangUp(l) // Rule: The end of a call leaves no leg behind.
		}
	}
}

// continueClosing ends a closing call as soon as there is nothing more to wait for.
func (m *Machine) continueClosing() {
	t := &m.termination
	switch {
	case t.awaitsByeResponse:
		if t.waited >= probeTimeout {
			t.outcome = lostTrunk(noResponse) // Rule: No response to our BYE flags the call.
			m.end()
		}
	case !t.isDue():
	case m.mayHaveLostTrunk(): // Rule: The end waits for a silent trunk's response to our BYE.
		t.awaitsByeResponse = true
		t.waited = 0
		m.emit(Action{Verb: SendBye})
	default:
		m.end()
	}
}

// mayHaveLostTrunk reports whether an operator has hung up while no audio came from the caller. Either the occupant
// is silent, or the trunk has died and nobody has heard the operator. The response to our BYE shows which is the case.
func (m *Machine) mayHaveLostTrunk() bool {
	outcome := m.termination.outcome
	endsUnflagged := outcome.Reason == event.OperatorHungUp && !outcome.Unattended
	return endsUnflagged && !m.plan.Test && m.caller.answered && !m.caller.isSpeaking()
}

// lostTrunk returns the outcome of a call whose trunk gave a failure, or no response, to our BYE.
func lostTrunk(toOurBye telephony.Status) Details {
	return Details{Reason: event.Vanished, Status: toOurBye, Unattended: true}
}

func (m *Machine) end() {
	if m.state == Closing {
		m.state = Ended
		m.emit(Action{Verb: End, Details: m.termination.outcome})
	}
}
