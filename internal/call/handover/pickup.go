package handover

import "example.com/psap-sip/internal/event"

// ErrNotWaiting refuses to pick up a call that has a person, or does not want one yet.
const ErrNotWaiting event.Refusal = "the caller is not waiting for a person"

// PickUp takes a person's wish to have the caller: on a leg that rings, or with NoLeg on a new one to a target.
// That leg no longer times out, so its owner must soon report it as Taken or Ended.
func (m *Machine) PickUp(ringing LegID, target Target) (LegID, Step, error) {
	if l := m.leg(ringing); l != nil && l.phase != answered {
		l.pickedUp = true
		l.origin = nil // a person is no lab's machine
		return l.id, m.decide(0), nil
	}
	if !m.Waiting() {
		return NoLeg, nil, ErrNotWaiting
	}
	m.round.noTarget = false
	id := m.addLeg(leg{target: target, phase: alerting, blocksRound: true, pickedUp: true})
	return id, m.decide(0), nil
}

// AnsweredAtConsole takes the answer of a leg that was picked up. That was a person's own act, so it needs no proof.
func (m *Machine) AnsweredAtConsole(id LegID) Step {
	if l := m.leg(id); l != nil && l.phase != answered {
		l.answer()
		l.attended = true
	}
	return m.decide(0)
}
