package handover

import (
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// isQueuedTwice reports whether a target has sent both this leg and an earlier leg on to a queue.
// The earlier leg is further ahead in that queue, so this leg is of no use.
func (m *Machine) isQueuedTwice(l *leg) bool {
	if !l.isQueuedElsewhere() || l.id == m.bridged {
		return false
	}
	return slices.ContainsFunc(m.legs, func(other leg) bool {
		return other.isEarlierTryOf(l) && other.isQueuedElsewhere() && !other.inDoubt()
	})
}

// isEarlierTryOf reports whether the leg is still up, and was dialled before a later leg to the same target.
func (l *leg) isEarlierTryOf(later *leg) bool {
	return l.phase != gone && l.entry != nil && l.entry == later.entry && l.id < later.id
}

// tickLeg advances the timers of a leg.
func (m *Machine) tickLeg(l *leg, elapsed Frames) {
	l.age += elapsed
	switch l.phase {
	case proceeding, alerting:
		m.tickRinging(l, elapsed)
	case answered:
		m.tickAnswered(l, elapsed)
	case calling: // The call enforces the timeout of the Dial.
		l.quietFor += elapsed
	case gone:
	}
	if l.phase != gone && m.isQueuedTwice(l) {
		m.giveUp(l, event.NoAnswer)
	}
}

func (m *Machine) tickRinging(l *leg, elapsed Frames) {
	l.ringingFor += elapsed
	l.quietFor += elapsed
	l.unprobedFor += elapsed
	l.ring.tick(elapsed)
	l.acceptRingIfBelieved()
	switch {
	case l.pickedUp: // The leg does not time out; see PickUp.
	case m.hasRungOut(l):
		m.giveUp(l, event.NoAnswer)
	case m.duplicatesLegInDoubt(l): // Rule: Legs in doubt do not pile up at a target.
		m.giveUp(l, event.NoAnswer)
	case l.startProbeIfDue(probeRingingAfter): // Rule: A ringing leg is probed.
		m.emit(Action{Verb: Probe, Leg: l.id, Timeout: probeTimeout})
	}
}

// ringingLegInDoubt handles a failed probe of a ringing leg. A 481 ends the leg, but only once for each target in a call.
// Some phones respond with 481 in every early dialog, and could otherwise never ring for long enough.
func (m *Machine) ringingLegInDoubt(l *leg) {
	isFirst481 := l.probeStatus == telephony.NoSuchDialog && (l.entry == nil || !l.entry.legHasVanished)
	switch {
	case isFirst481: // Rule: A 481 ends a ringing leg.
		if l.entry != nil {
			l.entry.legHasVanished = true // Rule: Only a target's first 481 ends a ringing leg.
		}
		m.giveUp(l, event.Vanished)
	case l.phase == proceeding && l.entry != nil:
		l.entry.yieldTurn() // Rule: A leg in doubt does not block its target's queue.
	}
}

// duplicatesLegInDoubt reports whether both this ringing leg and an earlier ringing leg to the same target are in doubt.
// The target may simply ignore probes. The earlier leg then keeps its turn at the target, and this leg is of no use.
func (m *Machine) duplicatesLegInDoubt(l *leg) bool {
	return l.inDoubt() && slices.ContainsFunc(m.legs, func(other leg) bool {
		return other.isEarlierTryOf(l) && other.phase < answered && other.inDoubt()
	})
}

// hasRungOut reports whether a leg has rung for as long as it may.
// If the leg may ring beyond the ring timeout, hasRungOut marks it as queued.
func (m *Machine) hasRungOut(l *leg) bool {
	if l.ringingFor < m.plan.RingTimeout {
		return false
	}
	l.queued = l.queued ||
		l.received182 || // Rule: A leg that has sent 182 outlasts the ring timeout.
		l.audioFlows() // Rule: A leg that plays early media outlasts the ring timeout.
	musicStopped := !l.received182 && l.quietFor > max(m.plan.RingTimeout, audioGap)
	return !l.queued || musicStopped ||
		l.ringingFor >= m.plan.QueueTimeout // Rule: A queued leg rings until the queue timeout at most.
}

func (m *Machine) tickAnswered(l *leg, elapsed Frames) {
	l.ringingFor += elapsed
	l.upFor += elapsed
	if l.tick(elapsed, l.target.Silence, l.probeInterval()) {
		m.emit(Action{Verb: Probe, Leg: l.id, Timeout: probeTimeout})
	}
	if l.audioFlows() {
		l.blindTransferLeft = max(l.blindTransferLeft-elapsed, 0)
	}
	awaitsKey := l.target.Confirm && l.ringingFor >= m.plan.RingTimeout // Rule: An unconfirmed 200 is queued.
	awaitsAudio := !l.target.Confirm && !l.receivedAudio && l.upFor >= max(m.deadAirLimit(), attendedAfter)
	if l.unproven() && (awaitsKey || awaitsAudio) {
		l.queued = true
	}
	m.awaitGreeting(l, elapsed) // Rule: A leg that says nothing comes into doubt.
	m.dropDeadSpare(l, elapsed)
}

// deadAirLimit returns for how long a leg that has answered and gives no audio may delay the search.
// A long ring timeout is meant for a PBX's queue, and must not apply to such a leg.
func (m *Machine) deadAirLimit() Frames {
	const longest = 30 * second // Rule: Dead air delays the search for 30 s at most.
	return min(m.plan.RingTimeout, longest)
}

func (l *leg) probeInterval() Frames {
	if l.onHold || !l.receivedAudio {
		return probeIdleAfter
	}
	return probeAfter
}

// dropDeadSpare gives up a leg that has answered, is not bridged and has stayed in doubt, as that leg keeps its target from being rung again.
// A transfer in doubt fails at once, unless its target needs a confirmation: the leg may then be waiting in a silent queue.
func (m *Machine) dropDeadSpare(l *leg, elapsed Frames) {
	hasCaller := l.id == m.bridged // Rule: A leg in doubt stays bridged.
	if hasCaller || !l.inDoubt() {
		l.doubtedFor = 0
		return
	}
	l.doubtedFor += elapsed
	keepsOperatorWaiting := m.leg(l.referrer) != nil && !l.target.Confirm // Rule: A transfer whose audio is lost fails at once.
	if keepsOperatorWaiting || l.doubtedFor >= m.deadAirLimit() {
		m.giveUp(l, l.deadSpareReason())
	}
}

// deadSpareReason returns why dropDeadSpare gives the leg up.
// Undecodable RTP has a reason of its own, as somebody must correct the target's settings.
func (l *leg) deadSpareReason() event.Reason {
	if l.undecodable {
		return event.Undecodable
	}
	return event.NoAnswer
}
