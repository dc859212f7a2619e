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

// termination is what bears on the end of a call.
type termination struct {
	doubtfulEnds      int
	acknowledging     bool
	outcome           Outcome
	waited            Frames // in Closing, and anew from the Part
	awaitsByeResponse bool   // the end waits for the response to our BYE
}

func (e *termination) isDue() bool {
	return !e.acknowledging || // Rule: Acknowledgements finish before the call ends.
		e.waited >= closingLimit // Rule: The end does not wait for acknowledgements for ever.
}

// meaning is what the end of an operator's leg says.
type meaning uint8

const (
	refusal  meaning = iota // the search goes on
	doubtful                // so it does, but not for ever
	decision                // the call is over
)

func (m *Machine) meaningOf(l *leg, how Ending) meaning {
	normal := how.Reason.Normal() // Rule: Only a BYE with a normal cause can be a decision.
	switch {
	case how.Cause != event.HungUp: // Rule: A timer, a 481 or a transport error is a refusal.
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
	meaning := m.meaningOf(l, how)
	if meaning == doubtful {
		m.termination.doubtfulEnds++
	}
	lastDoubt := meaning == doubtful && m.termination.doubtfulEnds == maxDoubtfulEnds
	inDoubt := !m.plan.Test && (l.lost() || m.caller.lost())
	wasBridged := l.id == m.bridged
	m.remove(l, how.Status)
	switch {
	case meaning == decision || lastDoubt:
		flagged := inDoubt ||
			lastDoubt // Rule: The third doubtful end flags the call.
		m.beginClosing(Outcome{Reason: event.OperatorHungUp, Cause: how.Reason, Unattended: flagged})
	case wasBridged:
		m.report(event.OperatorLeft, l.id, outcomeOf(how))
	default:
		m.report(event.OperatorFailed, l.id, outcomeOf(how))
	}
}

func (m *Machine) callerEnded(how Ending) {
	outcome := outcomeOf(how)
	hungUp := how.isHangUp()
	switch {
	case hungUp:
		outcome.Reason = event.CallerHungUp
	case how.Cause == event.HungUp:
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
	normal := e.Reason.Normal() // Rule: A trunk's failure is no hang-up.
	return e.Cause == event.Cancelled || e.Cause == event.HungUp && normal
}

// acceptsOurBye reports whether the leg ended with a response to our BYE that shows that the far end was there.
func (e Ending) acceptsOurBye() bool {
	return e.Cause == event.ClosedByUs &&
		!meansGone(e.Status) // Rule: A failure in response to our BYE flags the call.
}

// callerWasHelped reports whether the caller and a person can hear each other, so that the caller may hang up without a flag.
func (m *Machine) callerWasHelped() bool {
	return m.state == Attended && !m.caller.undecodable &&
		!m.leg(m.bridged).unheard() // Rule: A caller who has heard nobody is flagged.
}

// beginClosing settles how the call ends, unless that is settled, and lets its operators and places go.
func (m *Machine) beginClosing(outcome Outcome) {
	if m.state == Closing || m.state == Ended {
		return
	}
	m.state = Closing
	m.termination.outcome = outcome
	for _, p := range m.entries {
		p.close()
	}
	m.entries = nil
	for i := range m.legs {
		if l := &m.legs[i]; l.phase != gone {
			m.hangUp(l) // Rule: The end of a call leaves no leg behind.
		}
	}
}

// continueClosing takes a call that is closing as far towards its end as it may go now.
func (m *Machine) continueClosing() {
	switch e := &m.termination; {
	case e.awaitsByeResponse && e.waited >= probeTimeout:
		e.outcome = lostTrunk(0) // Rule: No response to our BYE flags the call.
		m.end()
	case e.awaitsByeResponse, !e.isDue():
	case m.mayHaveLostTrunk(): // Rule: The end waits for a silent trunk's response to our BYE.
		e.awaitsByeResponse = true
		e.waited = 0
		m.emit(Action{Verb: SendBye})
	default:
		m.end()
	}
}

// mayHaveLostTrunk reports whether an operator has hung up on a line that has gone quiet. The occupant
// may be silent, or the trunk may have died and nobody has heard the operator. The response to our BYE tells which.
func (m *Machine) mayHaveLostTrunk() bool {
	outcome := m.termination.outcome
	endsUnflagged := outcome.Reason == event.OperatorHungUp && !outcome.Unattended
	return endsUnflagged && !m.plan.Test && m.caller.answered && !m.caller.isSpeaking()
}

func lostTrunk(toOurBye telephony.Status) Outcome {
	return Outcome{Reason: event.Vanished, Status: toOurBye, Unattended: true}
}

func (m *Machine) end() {
	if m.state == Closing {
		m.state = Ended
		m.emit(Action{Verb: End, Outcome: m.termination.outcome})
	}
}
