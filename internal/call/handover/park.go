package handover

import "example.com/psap-sip/internal/event"

// Package conference decides when a caller is parked, and when the park has lasted too long.
// This file has what follows from that for the leg that has the caller.

// parking is the state of a bridged leg whose operator has put the caller on hold.
type parking struct {
	parked   bool
	overdue  bool   // the park has lasted too long, so the leg is in doubt
	operator Target // where a recall finds the leg's operator
}

// Park says that the bridged leg has put the caller on hold. From then on, the caller is not with a person.
// If the caller must be recalled, the given target is rung first.
func (m *Machine) Park(operator Target) Step {
	if l := m.leg(m.bridged); l != nil {
		l.parking = parking{parked: true, operator: operator}
	}
	return m.decide(0)
}

// Unpark says that the bridged leg has taken the caller back. A recall stops.
func (m *Machine) Unpark() Step {
	if l := m.leg(m.bridged); l != nil && l.parked {
		l.parking = parking{}
		l.mustBeHeardAgain()
	}
	return m.decide(0)
}

// Recall says that the caller has been parked for too long. The operator is rung, and then the targets.
// The parked leg is in doubt, so it stays up until another leg is attended.
func (m *Machine) Recall() Step {
	if l := m.leg(m.bridged); l != nil && l.parked && !l.overdue {
		l.overdue = true
		m.recall(l.operator, l.origin)
	}
	return m.decide(0)
}

// recall rings the operator who has parked the caller. The round waits for that leg, as it does for a transfer.
func (m *Machine) recall(operator Target, origin *queueEntry) {
	id := m.addLeg(leg{target: operator, origin: origin, blocksRound: true})
	m.emit(Action{Verb: Dial, Leg: id, Target: operator.ID, Timeout: longResponseTimeout})
	m.report(event.OperatorRinging, id, Details{Reason: event.Recall})
}

// needsRecall reports whether the end of a leg leaves a parked caller for whom nobody is being rung.
func (m *Machine) needsRecall(l *leg) bool {
	return l.parked && !l.overdue && m.successor.Readiness != Ready && m.transferOf(l.id) == nil
}

// isParked reports whether the bridged leg has put the caller on hold.
func (m *Machine) isParked() bool {
	l := m.leg(m.bridged)
	return l != nil && l.parked
}
