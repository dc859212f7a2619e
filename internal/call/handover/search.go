package handover

import "example.com/psap-sip/internal/event"

const (
	// How long a target may leave our first INVITE without any response, when there are
	// others and when it is the only one. It doubles with each try, so that a slow PBX is reached.
	shortResponseTimeout, longResponseTimeout = 2 * second, 8 * second
	maxResponseTimeout                        = 32 * second // Rule: The wait for a first response is 32 s at most.

	maxPause = 5 * second // Rule: The next try is at most 5 s away.
	// dialCooldown bounds how often a free target invites a caller to dial: a PBX may ring and refuse within milliseconds.
	dialCooldown = second

	// When two busy targets become free together, they should take two callers. So a caller waits a moment
	// for the first one's response, and leaves its queues while that rings. Not for long: the desk may be empty.
	responseWait = second / 2
	pickUpTime   = 10 * second
)

// pauseAfter returns the pause after a number of failures in a row.
func pauseAfter(failures int) Frames { return min(Frames(failures)*second, maxPause) }

// round is a call's way through its targets, one at a time and in their order.
type round struct {
	next     targetIndex
	finished int    // rounds so far
	pause    Frames // left, before the next round
	noTarget bool   // there are no targets
}

// restart readies the round for a later search. That begins after the target that had the caller, which has then just failed.
func (r *round) restart(targets int) {
	if int(r.next) == targets {
		r.next = 0
	}
	r.finished = 0
	r.pause = 0
}

func (m *Machine) tickPauses(elapsed Frames) {
	m.round.pause = max(m.round.pause-elapsed, 0)
	for _, p := range m.entries {
		p.cooldown = max(p.cooldown-elapsed, 0)
	}
}

// HasNoTarget reports whether there is nobody to ring.
func (m *Machine) HasNoTarget() bool { return m.state == Searching && m.round.noTarget }

func (m *Machine) search(elapsed Frames) {
	if len(m.entries) == 0 {
		m.reportNoTarget()
		return
	}
	for i, p := range m.entries {
		if p.listed && p.pollTurn(elapsed, m.mayDial(p) && !m.awaitsResponse()) {
			m.dial(targetIndex(i), false)
		}
	}
	for m.round.pause == 0 && !m.roundIsBlocked() {
		m.advanceRound(elapsed)
	}
}

func (m *Machine) reportNoTarget() {
	if !m.round.noTarget && len(m.legs) == 0 {
		m.round.noTarget = true
		m.report(event.Held, NoLeg, Outcome{})
	}
}

// advanceRound takes the round one target further, or begins the pause after the last.
func (m *Machine) advanceRound(elapsed Frames) {
	r := &m.round
	if int(r.next) == len(m.entries) {
		r.next = 0
		r.finished++
		r.pause = pauseAfter(r.finished)
		return
	}
	target, p := r.next, m.entries[r.next]
	r.next++
	if !m.mayDial(p) {
		return
	}
	wasWaiting := p.waiting
	switch {
	case p.requestDial(elapsed):
		m.dial(target, true)
	case !wasWaiting:
		m.emit(Action{Verb: Report, Event: event.Waiting, Target: m.plan.Targets[target].ID})
	}
}

func (m *Machine) dial(target targetIndex, inRound bool) {
	p := m.entries[target]
	first := longResponseTimeout
	if len(m.entries) > 1 {
		first = shortResponseTimeout
	}
	p.cooldown = dialCooldown
	doubled := 2 * p.timeout // Rule: The wait for a first response doubles with each try.
	p.timeout = min(max(doubled, first), maxResponseTimeout)
	id := m.addLeg(leg{target: m.plan.Targets[target], entry: p, origin: p, blocksRound: inRound, targetWasBusy: p.waiting})
	m.emit(Action{Verb: Dial, Leg: id, Target: m.plan.Targets[target].ID, Timeout: p.timeout})
	m.report(event.OperatorRinging, id, Outcome{})
}

// roundIsBlocked reports whether a leg is still to be waited for. One that was dialled on its
// turn in a queue is not, for long, or it could keep the other targets from ever being rung.
func (m *Machine) roundIsBlocked() bool {
	for i := range m.legs {
		if l := &m.legs[i]; l.isPromising() && (l.blocksRound || l.phase == answered || m.justRang(l)) {
			return true
		}
	}
	return false
}

// legOccupying returns the leg that keeps a place's target from being rung, or nil.
// A lost leg that is bridged or ringing does not, and neither does one that waits in another target's queue.
// Nor does a leg that was rung for a test, when a reload has made its target one for real calls too.
func (m *Machine) legOccupying(p *queueEntry) *leg {
	for i := range m.legs {
		l := &m.legs[i]
		if l.entry != nil && l.entry.queue == p.queue && m.occupiesTarget(l) {
			return l
		}
	}
	return nil
}

// occupiesTarget reports whether a leg keeps the call from ringing the leg's target again.
func (m *Machine) occupiesTarget(l *leg) bool {
	switch {
	case l.lost() && l.id == m.bridged: // Rule: The target of a bridged leg that is lost is rung again.
		return false
	case l.lost() && l.phase < answered: // Rule: The target of a ringing leg that is lost is rung again.
		return false
	default:
		return !l.isQueuedElsewhere() && !l.fromTestTarget
	}
}

func (m *Machine) mayDial(p *queueEntry) bool { return m.legOccupying(p) == nil }

// updateEntries keeps the call in the queue of each busy target for as long as it could take that target.
func (m *Machine) updateEntries() {
	ready := m.Waiting() && !m.expectsAnswer()
	for _, p := range m.entries {
		if m.state == Attended {
			p.waiting = false
			p.timeout = 0
		}
		l := m.legOccupying(p)
		p.setListed(p.waiting && ready && (l == nil || l.phase < alerting))
	}
}

// expectsAnswer reports whether a phone is ringing that is likely to take the caller.
func (m *Machine) expectsAnswer() bool {
	for i := range m.legs {
		l := &m.legs[i]
		if isTransfer := l.entry == nil; isTransfer && l.phase != answered && l.isPromising() || m.justRang(l) {
			return true
		}
	}
	return false
}

func (m *Machine) justRang(l *leg) bool {
	return l.targetWasBusy && l.phase == alerting && l.ringingFor < min(pickUpTime, m.plan.RingTimeout/2)
}

func (m *Machine) awaitsResponse() bool {
	for i := range m.legs {
		if l := &m.legs[i]; l.targetWasBusy && l.phase < alerting && l.age < responseWait {
			return true
		}
	}
	return false
}
