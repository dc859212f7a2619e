package handover

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// LegID identifies a leg within its call. No ID is used twice.
type LegID uint32

// The IDs that no operator's leg has.
const (
	NoLeg LegID = iota
	Caller
)

// attendedAfter is how long a leg must be up before its end can be a person's decision.
const attendedAfter = 2 * second

// phase is how far a leg's INVITE has come.
type phase uint8

const (
	calling    phase = iota // no response yet
	proceeding              // a 100, or a 18x that is not believed yet (see ring.go)
	alerting                // a 18x that is believed
	answered
	gone // ended; decide removes the leg
)

// leg is a leg to an operator.
type leg struct {
	liveness
	parking
	id     LegID
	phase  phase
	target Target
	// entry is the call's entry in the queue of the target that was dialled. It is nil for a transfer,
	// a recall, an adopted leg, and a leg that a pick-up at the console has made.
	entry *queueEntry
	// origin is the entry of the target from which the leg originates. A transfer has the origin of its referrer.
	origin *queueEntry
	// fromTestTarget is set if the origin is meant only for tests, and the call has turned real. A confirmation clears it.
	fromTestTarget bool
	// blocksRound is set if the round must not ring the next target while this leg is promising.
	blocksRound bool
	// targetWasBusy is set if the call was waiting in the target's queue when it dialled the leg.
	targetWasBusy bool

	age        Frames // since the Dial
	ringingFor Frames // since the first response; restarts when a new wait for a person begins
	upFor      Frames // since the answer
	doubtedFor Frames // for how long it has been in doubt without being bridged
	played     Frames // how much of its audio was sent to the caller, up to the length of a greeting
	// withoutGreeting is for how long in all the leg has sent no audio while the caller had yet to hear it.
	withoutGreeting Frames

	ring           ring
	received182    bool
	pickedUp       bool // a person at the console is connecting to it
	queued         bool // it has outlasted the ring timeout
	reportedQueued bool
	attended       bool

	referrer LegID // the leg that asked for this transfer, until the transfer is complete
	// blindTransferLeft is set after a failed transfer, and in a handover to a successor. Until the leg has sent
	// this much more audio, its BYE is no decision, because its person may believe that somebody else has the caller.
	blindTransferLeft Frames
}

// leg returns the leg with an ID, or nil if that leg has ended.
func (m *Machine) leg(id LegID) *leg {
	for i := range m.legs {
		if l := &m.legs[i]; l.id == id && l.phase != gone {
			return l
		}
	}
	return nil
}

func (m *Machine) addLeg(l leg) LegID {
	m.lastLeg++
	l.id = m.lastLeg
	m.legs = append(m.legs, l)
	return l.id
}

// inDoubt reports whether the leg seems dead, or seems to have forgotten its parked caller.
func (l *leg) inDoubt() bool { return l.liveness.inDoubt() || l.overdue }

// hasPerson reports whether the leg is attended and not in doubt.
func (l *leg) hasPerson() bool { return l.phase == answered && l.attended && !l.inDoubt() }

// unproven reports whether the leg has answered and is not attended.
func (l *leg) unproven() bool { return l.phase == answered && !l.attended }

// unconfirmed reports whether the leg is unproven, and not merely because it has only just answered.
func (l *leg) unconfirmed() bool { return l.unproven() && (l.target.Confirm || l.queued) }

// isPromising reports whether the leg may still bring a person in the usual time.
func (l *leg) isPromising() bool {
	return !l.attended && !l.inDoubt() &&
		!l.queued // Rule: A queued leg lets the other targets be rung.
}

// isRingingTransfer reports whether the leg is a transfer, a recall or a pick-up that has not answered yet, and is promising.
func (l *leg) isRingingTransfer() bool {
	return l.entry == nil && l.phase != answered && l.isPromising()
}

// isQueuedElsewhere reports whether the dialled target has sent the leg on to another target's queue.
func (l *leg) isQueuedElsewhere() bool {
	return l.queued &&
		l.target.Elsewhere // Rule: A leg that is queued at its own target keeps that target from being rung.
}

func (l *leg) progress(status telephony.Status) {
	l.phase = max(l.phase, proceeding)
	l.unreachable = false
	if status == telephony.Trying {
		return
	}
	l.received182 = l.received182 || status == telephony.Queued
	if !l.ring.began {
		l.ring = ring{began: true, believedAfter: l.entry.falseRingTime()}
	}
	l.acceptRingIfBelieved()
}

func (l *leg) answer() {
	l.accept(answered)
	l.markAlive()
	l.forgetAudio() // Rule: Early media proves nothing about whoever has answered.
	if !l.target.Confirm {
		l.ringingFor = 0
		l.queued = false
		l.reportedQueued = false
	}
}

// changeParty forgets what the former party on the leg has shown.
// The caller has heard nothing of the new party, which may be a queue.
func (l *leg) changeParty(target Target) {
	target.Confirm = target.Confirm || l.fromTestTarget
	l.target = target
	l.played = 0
	l.withoutGreeting = 0
	l.greetingOverdue = false
	l.comfortNoise = false
	l.markAlive()
	if target.Confirm && l.attended {
		l.attended = false
		l.ringingFor = 0
		l.reportedQueued = false
	}
}

// accept moves the leg to the next phase after a response that shows that the target is not busy.
func (l *leg) accept(next phase) {
	if l.phase < alerting && l.entry != nil {
		l.entry.accepted()
	}
	l.phase = next
}

// giveUp reports and ends a leg that is not bridged.
func (m *Machine) giveUp(l *leg, reason event.Reason) {
	m.report(event.OperatorFailed, l.id, Details{Reason: reason})
	m.hangUp(l)
}

func (m *Machine) hangUp(l *leg) {
	m.emit(Action{Verb: HangUp, Leg: l.id})
	m.remove(l, 0)
}

// remove marks a leg as ended. The status is that of the response that rejected the leg, or else 0.
func (m *Machine) remove(l *leg, status telephony.Status) {
	m.failTransfer(l, status)
	if l.entry != nil {
		l.entry.legEnded(effectOnTargetOf(l.phase, status), l.ring)
	}
	if l.id == m.bridged {
		m.bridged = NoLeg
	}
	l.phase = gone
}
