package handover

import "example.com/psap-sip/internal/event"

// ErrNotWaiting is the error of PickUp for a call that has a person, or does not need one yet.
const ErrNotWaiting event.Refusal = "the caller is not waiting for a person"

// PickUp handles a person's wish to take the call at the console. If the given leg is ringing, the person takes that leg.
// Otherwise, as for NoLeg, PickUp makes a new leg to the target. It returns the leg.
// That leg does not time out, so the machine's owner must soon call AnsweredAtConsole or Ended for it.
func (m *Machine) PickUp(ringing LegID, target Target) (LegID, Step, error) {
	if l := m.leg(ringing); l != nil && l.phase != answered {
		l.pickedUp = true
		l.origin = nil // A person is on the leg, even if its target is meant only for tests.
		return l.id, m.decide(0), nil
	}
	if !m.Waiting() {
		return NoLeg, nil, ErrNotWaiting
	}
	m.round.noTarget = false
	id := m.addLeg(leg{target: target, phase: alerting, blocksRound: true, pickedUp: true})
	return id, m.decide(0), nil
}

// AnsweredAtConsole handles the answer of a leg that was picked up.
// The leg is attended at once, as picking up is a person's own act.
func (m *Machine) AnsweredAtConsole(id LegID) Step {
	if l := m.leg(id); l != nil && l.phase != answered {
		l.answer()
		l.attended = true
	}
	return m.decide(0)
}
