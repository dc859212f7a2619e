package handover

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

const (
	// maxDoubtfulEnds lets an operator get rid of a false call from a plain phone.
	maxDoubtfulEnds = 3
	// closingLimit ends a call even if the vehicle keeps the acknowledgements from finishing.
	closingLimit = 8 * second
)

// ending is what bears on the end of a call.
type ending struct {
	doubtfulEnds  int
	acknowledging bool
	outcome       Outcome
	waited        Frames // in Closing, and anew from the Part
	parting       bool   // the end waits for the response to our BYE
}

func (e *ending) due() bool { return !e.acknowledging || e.waited >= closingLimit }

// meaning is what the end of an operator's leg says.
type meaning uint8

const (
	refusal  meaning = iota // the search goes on
	doubtful                // so it does, but not for ever
	decision                // the call is over
)

func (m *Machine) meaningOf(l *leg, how Ending) meaning {
	normal := how.Reason.Normal()
	switch {
	case how.Cause != event.HungUp || l.phase != answered:
		return refusal
	case m.passedOn(l):
		return refusal
	case m.plan.Test: // labs route these to a target that hangs up
		return decision
	case l.id != m.bridged: // it never had the caller
		return refusal
	case l.attended && normal && !m.callerHasNotHeard(l):
		return decision
	case l.attended:
		return doubtful
	case normal && !l.target.Confirm:
		return doubtful
	}
	return refusal
}

func (m *Machine) legEnded(l *leg, how Ending) {
	meaning := m.meaningOf(l, how)
	if meaning == doubtful {
		m.ending.doubtfulEnds++
	}
	lastDoubt := meaning == doubtful && m.ending.doubtfulEnds == maxDoubtfulEnds
	inDoubt := !m.plan.Test && (l.lost() || m.caller.lost())
	wasBridged := l.id == m.bridged
	m.remove(l, how.Status)
	switch {
	case meaning == decision || lastDoubt:
		m.conclude(Outcome{Reason: event.OperatorHungUp, Cause: how.Reason, Unattended: lastDoubt || inDoubt})
	case wasBridged:
		m.report(event.OperatorLeft, l.id, outcomeOf(how))
	default:
		m.report(event.OperatorFailed, l.id, outcomeOf(how))
	}
}

func (m *Machine) callerEnded(how Ending) {
	outcome := outcomeOf(how)
	hungUp := how.Cause == event.Cancelled || how.Cause == event.HungUp && how.Reason.Normal()
	switch {
	case hungUp:
		outcome.Reason = event.CallerHungUp
	case how.Cause == event.HungUp:
		outcome.Reason = event.ConnectionLost
	}
	if trunkIsThere := hungUp || how.Cause == event.ClosedByUs && !saysGone(how.Status); m.ending.parting && !trunkIsThere {
		m.ending.outcome = lostTrunk(how.Status)
	}
	outcome.Unattended = !hungUp || m.state != Attended || m.leg(m.bridged).unheard() || m.caller.undecodable
	m.conclude(outcome)
	m.end()
}

// conclude settles how the call ends, unless that is settled, and lets its operators and places go.
func (m *Machine) conclude(outcome Outcome) {
	if m.state == Closing || m.state == Ended {
		return
	}
	m.state = Closing
	m.ending.outcome = outcome
	for _, p := range m.places {
		p.release()
	}
	m.places = nil
	for i := range m.legs {
		if l := &m.legs[i]; l.phase != gone {
			m.hangUp(l)
		}
	}
}

// close takes a call that is closing as far towards its end as it may go now.
func (m *Machine) close() {
	switch e := &m.ending; {
	case e.parting && e.waited >= probePatience:
		e.outcome = lostTrunk(0)
		m.end()
	case e.parting, !e.due():
	case m.mayHaveLostTrunk():
		e.parting = true
		e.waited = 0
		m.do(Action{Verb: SendBye})
	default:
		m.end()
	}
}

// mayHaveLostTrunk reports whether an operator has hung up on a line that has gone quiet. The occupant
// may be silent, or the trunk may have died and nobody has heard the operator. The response to our BYE tells which.
func (m *Machine) mayHaveLostTrunk() bool {
	outcome := m.ending.outcome
	endsUnflagged := outcome.Reason == event.OperatorHungUp && !outcome.Unattended
	return endsUnflagged && !m.plan.Test && m.caller.answered && !m.caller.speaks()
}

func lostTrunk(toOurBye telephony.Status) Outcome {
	return Outcome{Reason: event.Vanished, Status: toOurBye, Unattended: true}
}

func (m *Machine) end() {
	if m.state == Closing {
		m.state = Ended
		m.do(Action{Verb: End, Outcome: m.ending.outcome})
	}
}
