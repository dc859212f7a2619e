package handover

import (
	"slices"

	"example.com/psap-sip/internal/event"
)

// Plan is whom a call may ring, and for how long.
type Plan struct {
	Targets      []Target
	RingTimeout  Frames
	QueueTimeout Frames
	Test         bool // the call is of kind test
}

func (p *Plan) has(target Target) bool {
	return slices.ContainsFunc(p.Targets, func(t Target) bool { return t.Queue == target.Queue })
}

// Target is an operator's phone or system.
type Target struct {
	ID      TargetID
	Queue   *TargetQueue // nil for one that is in no plan
	Confirm bool         // it answers before a person does
	Silence Frames       // without RTP, after which its leg is in doubt; 0 for never
	// Elsewhere says that a leg has gone on to this target from the one that was dialled, which may be free again.
	Elsewhere bool
}

// TargetID is the owner's name for a target. The machine only gives it back, with each action that makes a leg.
type TargetID int

// targetIndex is a place in Plan.Targets.
type targetIndex int

// reloadPause lets all waiting callers join the line of a new target before any dials it, so that the oldest is first.
const reloadPause = second / 5

// Route sets the plan, before Search and whenever it changes. Legs that are up stay as they are, unless a test has turned real.
func (m *Machine) Route(plan Plan) Step {
	turnsReal := m.plan.Test && !plan.Test
	if m.state == Closing || m.state == Ended {
		m.termination.outcome.Unattended = m.termination.outcome.Unattended || turnsReal
		return nil
	}
	sameQueue := func(a, b Target) bool { return a.Queue == b.Queue }
	if !slices.EqualFunc(plan.Targets, m.plan.Targets, sameQueue) {
		m.round = round{}
		if m.state == Searching {
			m.round.pause = reloadPause
		}
	}
	m.plan = plan
	m.assignEntries()
	m.reserve()
	if turnsReal {
		m.distrustTestTargets()
	}
	return m.decide(0)
}

// distrustTestTargets is for a test that has turned into a real call. A target that is meant only for tests
// may be a machine. Its leg keeps the caller until a person is found, and counts as one only after a key.
func (m *Machine) distrustTestTargets() {
	for i := range m.legs {
		switch l := &m.legs[i]; {
		case l.origin == nil || l.origin.inPlan || l.phase == gone || m.plan.has(l.target):
		case l.phase == answered:
			l.fromTestTarget = true
			l.target.Confirm = true
			l.attended = false
			l.queued = true
		default:
			m.giveUp(l, event.Withdrawn)
		}
	}
}

// assignEntries gives each target a place. A target that stays in the plan keeps the one that it had.
func (m *Machine) assignEntries() {
	former := m.entries
	m.entries = make([]*queueEntry, len(m.plan.Targets))
	for i, target := range m.plan.Targets {
		kept := slices.IndexFunc(former, func(p *queueEntry) bool { return p.queue == target.Queue })
		if kept < 0 {
			m.entries[i] = m.openEntry(target.Queue)
		} else {
			m.entries[i] = former[kept]
			former = slices.Delete(former, kept, kept+1)
		}
		m.entries[i].setRank(m.rank())
		if kept < 0 && m.state == Searching {
			m.entries[i].joinAfter(reloadPause)
		}
	}
	for _, p := range former {
		p.close()
	}
}

// openEntry returns a place in a line. A target that comes back into the plan gets the one that its leg has kept.
func (m *Machine) openEntry(queue *TargetQueue) *queueEntry {
	p := &queueEntry{queue: queue}
	for _, l := range m.legs {
		if l.entry != nil && l.entry.queue == queue && !l.entry.inPlan {
			p = l.entry
		}
	}
	p.open()
	return p
}

// reserve makes room for a leg to each target beside those that are up, a bridged one and a transfer.
func (m *Machine) reserve() {
	const actionsPerLeg = 6
	m.legs = slices.Grow(m.legs, len(m.plan.Targets)+3)
	m.step = slices.Grow(m.step, actionsPerLeg*cap(m.legs))
}
