package handover

import (
	"cmp"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// blindTransfer is for how long an operator must have talked on after a failed
// transfer, before a BYE is a decision and not "I have passed the call on".
const blindTransfer = 5 * second

// transfer rings a colleague. The operator keeps the caller until that one answers.
func (m *Machine) transfer(from *leg) {
	if from.id != m.bridged || m.transferOf(from.id) != nil {
		m.refuseTransfer(from, sip.Forbidden)
		return
	}
	id := m.addLeg(leg{target: from.target, referrer: from.id, holdsRound: true})
	m.do(Action{Verb: Transfer, Leg: id, Patience: fullPatience})
	m.report(event.OperatorRinging, id, Outcome{})
}

// CancelTransfer takes an operator's wish to keep the caller after all.
func (m *Machine) CancelTransfer(referrer Leg) Step {
	if l := m.transferOf(referrer); l != nil {
		m.giveUp(l, event.Withdrawn)
	}
	return m.settle(0)
}

// transferOf returns the leg that rings at another's request, or nil.
func (m *Machine) transferOf(referrer Leg) *leg {
	for i := range m.legs {
		if l := &m.legs[i]; l.referrer == referrer && referrer != NoLeg && l.phase != gone {
			return l
		}
	}
	return nil
}

// completeTransfer takes the answer of a leg, which may be a transfer's.
func (m *Machine) completeTransfer(l *leg) {
	referrer := m.leg(l.referrer)
	l.referrer = NoLeg
	if referrer != nil {
		m.do(Action{Verb: Notify, Leg: referrer.id, Outcome: Outcome{Status: sip.OK}})
		m.takeOver(l, event.Transferred)
	}
}

// failTransfer takes the end of a leg, which may be a transfer's.
func (m *Machine) failTransfer(l *leg, status sip.Status) {
	if referrer := m.leg(l.referrer); referrer != nil {
		m.refuseTransfer(referrer, cmp.Or(status, sip.Unavailable))
	}
}

func (m *Machine) refuseTransfer(referrer *leg, status sip.Status) {
	referrer.blindFor = blindTransfer
	m.do(Action{Verb: Notify, Leg: referrer.id, Outcome: Outcome{Status: status}})
}

// passedOn reports whether a leg's operator may believe that a colleague has the caller.
func (m *Machine) passedOn(l *leg) bool { return l.blindFor > 0 || m.transferOf(l.id) != nil }
