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
	Queue   *TargetQueue // nil for a target that is in no plan
	Confirm bool         // the target answers before a person does, so its legs need a confirmation
	Silence Frames       // how long a leg may send no audio before it is in doubt; 0 for no limit
	// Elsewhere is set if a leg has moved to this target from the target that was dialled, by a redirection
	// or by Replaces. The dialled target may then be free again.
	Elsewhere bool
}

// TargetID identifies a target to the machine's owner. The machine only passes it back, in the actions that name a target.
type TargetID int

// targetIndex is an index into Plan.Targets.
type targetIndex int

// reloadPause gives all waiting callers time to join the queue of a new target before any of them dials it,
// so that the oldest caller is first.
const reloadPause = second / 5

// SetPlan sets the plan. Call it before Search, and again whenever the plan changes.
// Legs that are up stay as they are, unless a test call has turned into a real call.
func (m *Machine) SetPlan(plan Plan) Step {
	turnsReal := m.plan.Test && !plan.Test
	if m.state == Closing || m.state == Ended {
		if turnsReal {
			m.termination.outcome.Unattended = true
		}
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

// distrustTestTargets handles a test call that has turned into a real call. A target that is meant only for tests
// may be a machine. If its leg has answered, the leg keeps the caller until a person is found, and counts
// as attended only after a confirmation. If its leg still rings, the leg is given up.
func (m *Machine) distrustTestTargets() {
	for i := range m.legs {
		l := &m.legs[i]
		if l.phase == gone || !m.isOutsidePlan(l) {
			continue
		}
		if l.phase != answered {
			m.giveUp(l, event.Withdrawn)
			continue
		}
		l.fromTestTarget = true
		l.target.Confirm = true
		l.attended = false
		l.queued = true
	}
}

// isOutsidePlan reports whether the plan has neither the leg's target nor the target from which the leg originates.
func (m *Machine) isOutsidePlan(l *leg) bool {
	return l.origin != nil && !l.origin.inPlan && !m.plan.has(l.target)
}

// assignEntries gives the call a queue entry for each target of the plan, and closes the entries of former targets.
// A target that stays in the plan keeps its entry.
func (m *Machine) assignEntries() {
	former := m.entries
	m.entries = make([]*queueEntry, len(m.plan.Targets))
	for i, target := range m.plan.Targets {
		kept := slices.IndexFunc(former, func(e *queueEntry) bool { return e.queue == target.Queue })
		isNew := kept < 0
		if isNew {
			m.entries[i] = m.openEntry(target.Queue)
		} else {
			m.entries[i] = former[kept]
			former = slices.Delete(former, kept, kept+1)
		}
		m.entries[i].setRank(m.rank())
		if isNew && m.state == Searching {
			m.entries[i].joinAfter(reloadPause)
		}
	}
	for _, e := range former {
		e.close()
	}
}

// openEntry returns an open entry for a target's queue. If the target has come back into the plan
// while a leg to it is still up, openEntry reuses that leg's entry.
func (m *Machine) openEntry(queue *TargetQueue) *queueEntry {
	e := &queueEntry{queue: queue}
	for _, l := range m.legs {
		if l.entry != nil && l.entry.queue == queue && !l.entry.inPlan {
			e = l.entry
		}
	}
	e.open()
	return e
}

// reserve allocates room for the legs and actions that the plan can cause, so that the other inputs need not allocate.
func (m *Machine) reserve() {
	const (
		extraLegs     = 3 // besides one for each target, such as a bridged leg in doubt and a transfer
		actionsPerLeg = 6
	)
	m.legs = slices.Grow(m.legs, len(m.plan.Targets)+extraLegs)
	m.step = slices.Grow(m.step, actionsPerLeg*cap(m.legs))
}
