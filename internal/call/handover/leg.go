package handover

import (
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// LegID names a leg within its call. No name is used twice.
type LegID uint32

// The names that no operator's leg has.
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
	proceeding              // 100
	alerting                // 18x, as far as that is believed
	answered
	gone // until settle removes it
)

// leg is a leg to an operator.
type leg struct {
	liveness
	id     LegID
	phase  phase
	target Target
	entry  *queueEntry // nil for a transfer
	// origin is the place of the target that brought the leg: its own, or for a transfer the referrer's.
	origin *queueEntry
	// fromTestTarget says that its origin is meant only for tests, in a call that has turned real. A key ends that.
	fromTestTarget bool
	// blocksRound says that the next target is not rung while this leg is fresh.
	blocksRound bool
	// targetWasBusy says that its target had been busy.
	targetWasBusy bool

	age        Frames // since the Dial
	ringingFor Frames // since the first response
	upFor      Frames // since the answer
	lostFor    Frames
	played     Frames // of its speech, to the caller
	// withoutGreeting is for how long it has sent no audio to a caller who has yet to hear it.
	withoutGreeting Frames

	ring           ring
	received182    bool
	pickedUp       bool // a person is connecting to it
	queued         bool // it has outlasted the ring timeout
	reportedQueued bool
	attended       bool

	referrer LegID // whose transfer this is, while that waits for the result
	// blindTransferLeft is how much longer this leg's BYE may mean "I have passed the call on".
	blindTransferLeft Frames
}

// leg returns the leg of a name, or nil if it has ended.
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

// hasPerson reports whether a person is on the leg, beyond doubt.
func (l *leg) hasPerson() bool { return l.phase == answered && l.attended && !l.lost() }

// unproven reports whether the leg has answered, and may have no person on it.
func (l *leg) unproven() bool { return l.phase == answered && !l.attended }

// unconfirmed reports whether the leg is unproven for more than the first moments.
func (l *leg) unconfirmed() bool { return l.unproven() && (l.target.Confirm || l.queued) }

// isPromising reports whether the leg may yet bring a person in the usual time.
func (l *leg) isPromising() bool {
	return !l.attended && !l.lost() &&
		!l.queued // Rule: A queued leg lets the other targets be rung.
}

func (l *leg) isQueuedElsewhere() bool {
	return l.queued &&
		l.target.Elsewhere // Rule: A leg that is queued at its own target keeps that target from being rung.
}

// isQueuedTwice reports whether a target has sent both a leg and an earlier one on to a queue. The earlier keeps its place there.
func (m *Machine) isQueuedTwice(l *leg) bool {
	return l.isQueuedElsewhere() && l.entry != nil && l.id != m.bridged && slices.ContainsFunc(m.legs, func(other leg) bool {
		return other.id < l.id && other.entry == l.entry && other.phase != gone && other.isQueuedElsewhere() && !other.lost()
	})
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

// changeParty forgets what the party before has shown. The caller has heard nothing of the new one, which may be a queue.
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

// accept takes a response by which the target says that it is not busy.
func (l *leg) accept(next phase) {
	if l.phase < alerting && l.entry != nil {
		l.entry.accepted()
	}
	l.phase = next
}

// tickLeg counts a leg's time.
func (m *Machine) tickLeg(l *leg, elapsed Frames) {
	l.age += elapsed
	switch l.phase {
	case proceeding, alerting:
		m.tickRinging(l, elapsed)
	case answered:
		m.tickAnswered(l, elapsed)
	case calling: // the wait for a first response is the Dial's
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
	case l.pickedUp:
	case m.hasRungOut(l):
		m.giveUp(l, event.NoAnswer)
	case m.duplicatesLostLeg(l): // Rule: Lost legs do not pile up at a target.
		m.giveUp(l, event.NoAnswer)
	case l.startProbeIfDue(probeRingingAfter): // Rule: A ringing leg is probed.
		m.emit(Action{Verb: Probe, Leg: l.id, Timeout: probeTimeout})
	}
}

// ringingLegLost takes a failed probe of a leg that rings. A 481 ends the leg, but only once for each target
// in a call: a phone that says this of every early dialog could otherwise never ring for long enough.
func (m *Machine) ringingLegLost(l *leg) {
	believed := l.probeStatus == telephony.NoSuchDialog && (l.entry == nil || !l.entry.legHasVanished)
	switch {
	case believed: // Rule: A 481 ends a ringing leg.
		if l.entry != nil {
			l.entry.legHasVanished = true // Rule: Only a target's first 481 ends a ringing leg.
		}
		m.giveUp(l, event.Vanished)
	case l.phase == proceeding && l.entry != nil:
		l.entry.yieldTurn() // Rule: A lost leg does not block its target's queue.
	}
}

// duplicatesLostLeg reports whether a leg that rings is in doubt, and so is an earlier one to the same target.
// That target may only ignore probes. The earlier leg keeps its place there, and legs must not pile up.
func (m *Machine) duplicatesLostLeg(l *leg) bool {
	return l.lost() && l.entry != nil && slices.ContainsFunc(m.legs, func(other leg) bool {
		return other.id < l.id && other.entry == l.entry && other.phase < answered && other.lost()
	})
}

// hasRungOut reports whether a leg's time to ring is over. It marks a leg as queued that may ring on.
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

// deadAirLimit is how long a leg that has answered and gives no audio may hold the search up.
// A long ring timeout is meant for a queue, and must not apply to that.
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

// dropDeadSpare gives up a leg that never had the caller and has stayed lost, as it keeps its target from being rung again.
// A transfer that is lost fails at once, unless it may be waiting in a silent queue.
func (m *Machine) dropDeadSpare(l *leg, elapsed Frames) {
	hasCaller := l.id == m.bridged // Rule: A leg in doubt stays bridged.
	if hasCaller || !l.lost() {
		l.lostFor = 0
		return
	}
	l.lostFor += elapsed
	keepsOperatorWaiting := m.leg(l.referrer) != nil && !l.target.Confirm // Rule: A transfer whose audio is lost fails at once.
	if keepsOperatorWaiting || l.lostFor >= m.deadAirLimit() {
		m.giveUp(l, l.deadSpareReason())
	}
}

// deadSpareReason sets a leg apart whose RTP gave no audio, as somebody must mend its settings.
func (l *leg) deadSpareReason() event.Reason {
	if l.undecodable {
		return event.Undecodable
	}
	return event.NoAnswer
}

// giveUp ends a leg that does not have the caller.
func (m *Machine) giveUp(l *leg, reason event.Reason) {
	m.report(event.OperatorFailed, l.id, Outcome{Reason: reason})
	m.hangUp(l)
}

func (m *Machine) hangUp(l *leg) {
	m.emit(Action{Verb: HangUp, Leg: l.id})
	m.remove(l, 0)
}

// remove forgets a leg that has ended, with the status of its refusal if that is how.
func (m *Machine) remove(l *leg, status telephony.Status) {
	m.failTransfer(l, status)
	if l.entry != nil {
		l.entry.legEnded(verdictOf(l.phase, status), l.ring)
	}
	if l.id == m.bridged {
		m.bridged = NoLeg
	}
	l.phase = gone
}
