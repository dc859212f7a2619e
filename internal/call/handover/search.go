package handover

import "example.com/psap-sip/internal/event"

const (
	// The response timeout is how long a target may leave our INVITE without any response.
	// It doubles with each try, so that a slow PBX is reached in the end.
	shortResponseTimeout = 2 * second  // at first, if there are other targets
	longResponseTimeout  = 8 * second  // at first, for the only target and for a transfer
	maxResponseTimeout   = 32 * second // Rule: The wait for a first response is 32 s at most.

	// maxPause is the longest pause between two rounds, and between two tries at a busy target.
	maxPause = 5 * second // Rule: The next try is at most 5 s away.
	// dialCooldown is how soon after a try a call may dial the same target outside its round.
	// Without it, a PBX that rings and rejects within milliseconds would be flooded.
	dialCooldown = second

	// responseWait is how long a call that has dialled a busy target waits for a response, before it takes its turn
	// at another target. If two busy targets become free together, they then take two different callers.
	responseWait = second / 2
	// justRangTimeout is for how long a call leaves the other queues after a target that was busy has begun to ring.
	// The time is limited, because nobody may be at that phone.
	justRangTimeout = 10 * second
)

// pauseAfter returns the pause after a number of failures in a row.
func pauseAfter(failures int) Frames { return min(Frames(failures)*second, maxPause) }

// round is the state of a call's walk through its targets, which rings them one at a time and in their order.
type round struct {
	next     targetIndex
	finished int    // how many rounds are complete
	pause    Frames // the time left before the next round
	noTarget bool   // the call has reported that it has no target
}

// restart prepares the round for a later search. Such a search happens only if the present
// operator's leg fails, so it begins with the next target.
func (r *round) restart(targets int) {
	if int(r.next) == targets {
		r.next = 0
	}
	r.finished = 0
	r.pause = 0
}

func (m *Machine) tickPauses(elapsed Frames) {
	m.round.pause = max(m.round.pause-elapsed, 0)
	for _, e := range m.entries {
		e.cooldown = max(e.cooldown-elapsed, 0)
	}
}

// HasNoTarget reports whether there is nobody to ring.
func (m *Machine) HasNoTarget() bool { return m.state == Searching && m.round.noTarget }

// search dials each target at which the call's turn in the queue has come, and then continues the call's own round.
func (m *Machine) search(elapsed Frames) {
	if len(m.entries) == 0 {
		m.reportNoTarget()
		return
	}
	for i, e := range m.entries {
		if e.listed && e.pollTurn(elapsed, m.mayDial(e) && !m.awaitsResponse()) {
			m.dial(targetIndex(i), false)
		}
	}
	for m.round.pause == 0 && !m.roundIsBlocked() {
		m.advanceRound(elapsed)
	}
}

// reportNoTarget reports once that there is nobody to ring, as soon as no leg is left.
func (m *Machine) reportNoTarget() {
	if !m.round.noTarget && len(m.legs) == 0 {
		m.round.noTarget = true
		m.report(event.NoTarget, NoLeg, Details{})
	}
}

// advanceRound tries the next target of the round. After the last target, it begins the pause before the next round.
func (m *Machine) advanceRound(elapsed Frames) {
	r := &m.round
	if int(r.next) == len(m.entries) {
		r.next = 0
		r.finished++
		r.pause = pauseAfter(r.finished)
		return
	}
	target := r.next
	e := m.entries[target]
	r.next++
	if !m.mayDial(e) {
		return
	}
	wasWaiting := e.foundBusy
	switch {
	case e.requestDial(elapsed):
		m.dial(target, true)
	case !wasWaiting:
		m.emit(Action{Verb: Report, Event: event.Waiting, Target: m.plan.Targets[target].ID})
	}
}

// dial rings a target. blocksRound is false if the call dials on its turn in the target's queue.
func (m *Machine) dial(target targetIndex, blocksRound bool) {
	e := m.entries[target]
	first := longResponseTimeout
	if len(m.entries) > 1 {
		first = shortResponseTimeout
	}
	e.cooldown = dialCooldown
	doubled := 2 * e.timeout // Rule: The wait for a first response doubles with each try.
	e.timeout = min(max(doubled, first), maxResponseTimeout)
	id := m.addLeg(leg{
		target:        m.plan.Targets[target],
		entry:         e,
		origin:        e,
		blocksRound:   blocksRound,
		targetWasBusy: e.foundBusy,
	})
	m.emit(Action{Verb: Dial, Leg: id, Target: m.plan.Targets[target].ID, Timeout: e.timeout})
	m.report(event.OperatorRinging, id, Details{})
}

// roundIsBlocked reports whether the round must wait for a promising leg. A leg that was dialled on the call's turn in a queue
// blocks the round only while it has just begun to ring, or has answered. It could otherwise keep the other targets from ever being rung.
func (m *Machine) roundIsBlocked() bool {
	for i := range m.legs {
		l := &m.legs[i]
		blocks := l.blocksRound || l.phase == answered || m.justRang(l)
		if blocks && l.isPromising() {
			return true
		}
	}
	return false
}

// legOccupying returns the leg that keeps the call from ringing an entry's target, or nil.
func (m *Machine) legOccupying(e *queueEntry) *leg {
	for i := range m.legs {
		l := &m.legs[i]
		if l.entry != nil && l.entry.queue == e.queue && m.occupiesTarget(l) {
			return l
		}
	}
	return nil
}

// occupiesTarget reports whether a leg keeps the call from ringing the leg's target again.
// A leg that waits in another target's queue does not. If a test call has turned real, the leg to its test target does
// not either, because a reload may have added that target to the plan for real calls.
func (m *Machine) occupiesTarget(l *leg) bool {
	switch {
	case l.inDoubt() && l.id == m.bridged: // Rule: The target of a bridged leg that is in doubt is rung again.
		return false
	case l.inDoubt() && l.phase < answered: // Rule: The target of a ringing leg that is in doubt is rung again.
		return false
	default:
		return !l.isQueuedElsewhere() && !l.fromTestTarget
	}
}

func (m *Machine) mayDial(e *queueEntry) bool { return m.legOccupying(e) == nil }

// updateEntries keeps the call listed in the queue of each busy target for as long as the call could use that target.
func (m *Machine) updateEntries() {
	ready := m.Waiting() && !m.expectsAnswer()
	for _, e := range m.entries {
		if m.state == Attended {
			e.foundBusy = false
			e.timeout = 0
		}
		l := m.legOccupying(e)
		targetHasAccepted := l != nil && l.phase >= alerting
		e.setListed(e.foundBusy && ready && !targetHasAccepted)
	}
}

// expectsAnswer reports whether a phone is ringing that is likely to take the caller.
func (m *Machine) expectsAnswer() bool {
	for i := range m.legs {
		l := &m.legs[i]
		if l.isRingingTransfer() || m.justRang(l) {
			return true
		}
	}
	return false
}

// justRang reports whether a leg to a target that had been busy has only just begun to ring.
func (m *Machine) justRang(l *leg) bool {
	return l.targetWasBusy && l.phase == alerting && l.ringingFor < min(justRangTimeout, m.plan.RingTimeout/2)
}

// awaitsResponse reports whether the call has just dialled a target that had been busy, and whose leg is neither alerting nor answered yet.
func (m *Machine) awaitsResponse() bool {
	for i := range m.legs {
		l := &m.legs[i]
		if l.targetWasBusy && l.phase < alerting && l.age < responseWait {
			return true
		}
	}
	return false
}
