package handover

import "example.com/psap-sip/internal/event"

// Successor describes the party that would get the caller if the operator left.
// Package conference chooses that party, and owns its leg until the machine adopts the leg.
type Successor struct {
	Readiness Readiness
	Target    Target // the party's settings
	Played    Frames // how much of the party's audio the caller has heard
}

// Readiness says whether there is a successor, and whether it can take the caller now.
type Readiness uint8

const (
	// NoSuccessor says that the call has no party that takes calls.
	NoSuccessor Readiness = iota
	// Expected says that an operator may believe in a successor, although no person has been shown to be there.
	Expected
	// Ready says that a person is on the successor's leg.
	Ready
)

// crossingTime is for how long after its adoption a leg's BYE is no decision. Its person may believe that the operator is still there.
const crossingTime = second

// MeansToLeave records that a leg is about to hang up in the belief that somebody else has the caller. No action follows at once.
func (m *Machine) MeansToLeave(id LegID) {
	if l := m.leg(id); l != nil {
		l.blindTransferLeft = blindTransferWindow
	}
}

// SetSuccessor records the successor. Call it whenever the successor changes.
func (m *Machine) SetSuccessor(s Successor) Step {
	if s.Readiness == Expected && m.successor.Readiness != Expected {
		m.termination.doubtfulEnds = 0 // The operator who hands over must not end the call by that.
	}
	m.successor = s
	return m.decide(0)
}

// adoptSuccessor gives the caller to a successor that is ready, if no operator has the caller.
func (m *Machine) adoptSuccessor() {
	if m.successor.Readiness != Ready || m.hasOperator() {
		return
	}
	l := m.leg(m.addLeg(leg{
		liveness: liveness{receivedAudio: true},
		phase:    answered,
		target:   m.successor.Target,
		upFor:    attendedAfter,
		played:   m.successor.Played,
		attended: true,

		blindTransferLeft: crossingTime,
	}))
	l.mustBeHeardAgain()
	m.successor = Successor{}
	m.round.noTarget = false
	m.emit(Action{Verb: Adopt, Leg: l.id})
	m.takeOver(l, event.Replaced)
}

// hasOperator reports whether the bridged leg has been attended, or has only just answered.
// A leg in doubt counts, because its operator may merely be listening to the successor.
func (m *Machine) hasOperator() bool {
	l := m.leg(m.bridged)
	return l != nil && (l.attended || !l.inDoubt() && !l.unconfirmed())
}
