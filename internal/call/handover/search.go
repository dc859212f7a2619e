package handover

import "example.com/psap-sip/internal/event"

const (
	// How long a target may leave our first INVITE without any response, when there are
	// others and when it is the only one. It doubles with each try, so that a slow PBX is reached.
	briefPatience, fullPatience = 2 * second, 8 * second
	maxPatience                 = 32 * second // Rule: The wait for a first response is 32 s at most.

	maxPause = 5 * second // Rule: The next try is at most 5 s away.
	// retryRest bounds how often a free target invites a caller to dial: a PBX may ring and refuse within milliseconds.
	retryRest = second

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
	held     bool   // there are no targets
}

// restart readies the round for a later search. That begins after the target that had the caller, which has then just failed.
func (r *round) restart(targets int) {
	if int(r.next) == targets {
		r.next = 0
	}
	r.finished = 0
	r.pause = 0
}

func (m *Machine) agePauses(elapsed Frames) {
	m.round.pause = max(m.round.pause-elapsed, 0)
	for _, p := range m.places {
		p.rest = max(p.rest-elapsed, 0)
	}
}

// HasNoTarget reports whether there is nobody to ring.
func (m *Machine) HasNoTarget() bool { return m.state == Searching && m.round.held }

func (m *Machine) search(elapsed Frames) {
	if len(m.places) == 0 {
		m.hold()
		return
	}
	for i, p := range m.places {
		if p.listed && p.takeTurn(elapsed, m.mayDial(p) && !m.awaitsResponse()) {
			m.dial(targetIndex(i), false)
		}
	}
	for m.round.pause == 0 && !m.roundIsHeldUp() {
		m.advance(elapsed)
	}
}

func (m *Machine) hold() {
	if !m.round.held && len(m.legs) == 0 {
		m.round.held = true
		m.report(event.Held, NoLeg, Outcome{})
	}
}

// advance takes the round one target further, or begins the pause after the last.
func (m *Machine) advance(elapsed Frames) {
	r := &m.round
	if int(r.next) == len(m.places) {
		r.next = 0
		r.finished++
		r.pause = pauseAfter(r.finished)
		return
	}
	target, p := r.next, m.places[r.next]
	r.next++
	if !m.mayDial(p) {
		return
	}
	wasWaiting := p.waiting
	switch {
	case p.ask(elapsed):
		m.dial(target, true)
	case !wasWaiting:
		m.do(Action{Verb: Report, Event: event.Waiting, Target: m.plan.Targets[target].ID})
	}
}

func (m *Machine) dial(target targetIndex, inRound bool) {
	p := m.places[target]
	first := fullPatience
	if len(m.places) > 1 {
		first = briefPatience
	}
	p.rest = retryRest
	doubled := 2 * p.patience // Rule: The wait for a first response doubles with each try.
	p.patience = min(max(doubled, first), maxPatience)
	id := m.addLeg(leg{target: m.plan.Targets[target], place: p, origin: p, holdsRound: inRound, fromQueue: p.waiting})
	m.do(Action{Verb: Dial, Leg: id, Target: m.plan.Targets[target].ID, Timeout: p.patience})
	m.report(event.OperatorRinging, id, Outcome{})
}

// roundIsHeldUp reports whether a leg is still to be waited for. One that was dialled on its
// turn in a queue is not, for long, or it could keep the other targets from ever being rung.
func (m *Machine) roundIsHeldUp() bool {
	for i := range m.legs {
		if l := &m.legs[i]; l.fresh() && (l.holdsRound || l.phase == answered || m.justRang(l)) {
			return true
		}
	}
	return false
}

// legTo returns the leg that keeps a place's target from being rung, or nil.
// A lost leg that is bridged or ringing does not, and neither does one that waits in another target's queue.
// Nor does a leg that was rung for a test, when a reload has made its target one for real calls too.
func (m *Machine) legTo(p *place) *leg {
	for i := range m.legs {
		l := &m.legs[i]
		if l.place != nil && l.place.line == p.line && m.occupiesTarget(l) {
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
		return !l.isQueuedElsewhere() && !l.fromLab
	}
}

func (m *Machine) mayDial(p *place) bool { return m.legTo(p) == nil }

// updatePlaces keeps the call in the queue of each busy target for as long as it could take that target.
func (m *Machine) updatePlaces() {
	ready := m.Waiting() && !m.isPromised()
	for _, p := range m.places {
		if m.state == Attended {
			p.waiting = false
			p.patience = 0
		}
		l := m.legTo(p)
		p.setListed(p.waiting && ready && (l == nil || l.phase < alerting))
	}
}

// isPromised reports whether a phone is ringing that is likely to take the caller.
func (m *Machine) isPromised() bool {
	for i := range m.legs {
		l := &m.legs[i]
		if isTransfer := l.place == nil; isTransfer && l.phase != answered && l.fresh() || m.justRang(l) {
			return true
		}
	}
	return false
}

func (m *Machine) justRang(l *leg) bool {
	return l.fromQueue && l.phase == alerting && l.ringing < min(pickUpTime, m.plan.RingTimeout/2)
}

func (m *Machine) awaitsResponse() bool {
	for i := range m.legs {
		if l := &m.legs[i]; l.fromQueue && l.phase < alerting && l.age < responseWait {
			return true
		}
	}
	return false
}
