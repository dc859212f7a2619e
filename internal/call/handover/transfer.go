package handover

import (
	"cmp"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// blindTransferWindow is for how long an operator must talk on after a failed transfer before their BYE counts as a decision.
// Until then, the BYE may only mean "I have passed the call on".
const blindTransferWindow = 5 * second

// transfer rings a colleague at an operator's request. The operator keeps the caller until the colleague is there.
func (m *Machine) transfer(from *leg, to Target) {
	if from.id != m.bridged || from.fromTestTarget || m.transferOf(from.id) != nil {
		m.refuseTransfer(from, telephony.Forbidden)
		return
	}
	id := m.addLeg(leg{
		target:      to, // Rule: A transfer's leg has its own target's settings.
		origin:      from.origin,
		referrer:    from.id,
		blocksRound: true,
	})
	m.emit(Action{Verb: Transfer, Leg: id, Target: to.ID, Timeout: longResponseTimeout})
	m.report(event.OperatorRinging, id, Details{})
}

// TransferRefused handles a leg's request for a transfer that we refused before anyone could be rung.
func (m *Machine) TransferRefused(id LegID, status telephony.Status, why error) Step {
	if l := m.leg(id); l != nil {
		l.blindTransferLeft = blindTransferWindow
		m.report(event.OperatorFailed, NoLeg, Details{Reason: event.RefusedByUs, Status: status, Err: why})
	}
	return m.decide(0)
}

// CancelTransfer handles an operator's wish to keep the caller after all.
func (m *Machine) CancelTransfer(referrer LegID) Step {
	if l := m.transferOf(referrer); l != nil {
		m.giveUp(l, event.Withdrawn)
	}
	return m.decide(0)
}

// transferOf returns the transfer that a leg has asked for and that is not complete yet, or nil.
func (m *Machine) transferOf(referrer LegID) *leg {
	for i := range m.legs {
		if l := &m.legs[i]; l.referrer == referrer && referrer != NoLeg && l.phase != gone {
			return l
		}
	}
	return nil
}

// canTakeTransfer reports whether a colleague is on the leg. If the target needs no confirmation,
// the first audio is enough, as the caller would otherwise miss the colleague's greeting.
func (l *leg) canTakeTransfer() bool {
	audioIsEnough := l.receivedAudio && // Rule: A transfer waits for the colleague's audio.
		!l.target.Confirm // Rule: A transfer to a target with confirm waits for the confirmation.
	return l.phase == answered && (l.attended || audioIsEnough)
}

// completeTransfer bridges a leg if it is a transfer and the colleague is there.
func (m *Machine) completeTransfer(l *leg) {
	if referrer := m.leg(l.referrer); referrer != nil && l.canTakeTransfer() {
		l.referrer = NoLeg
		m.emit(Action{Verb: Notify, Leg: referrer.id, Details: Details{Status: telephony.OK}})
		m.takeOver(l, event.Transferred)
	}
}

// failTransfer notifies the referrer if the leg that has ended was a transfer.
func (m *Machine) failTransfer(l *leg, status telephony.Status) {
	if referrer := m.leg(l.referrer); referrer != nil {
		m.refuseTransfer(referrer, cmp.Or(status, telephony.Unavailable))
	}
}

func (m *Machine) refuseTransfer(referrer *leg, status telephony.Status) {
	referrer.blindTransferLeft = blindTransferWindow // Rule: A BYE just after a failed transfer keeps the caller.
	m.emit(Action{Verb: Notify, Leg: referrer.id, Details: Details{Status: status}})
}

// passedOn reports whether a leg's operator may believe that a colleague has the caller.
func (m *Machine) passedOn(l *leg) bool {
	return l.blindTransferLeft > 0 ||
		m.transferOf(l.id) != nil // Rule: A BYE during a transfer keeps the caller.
}
