package handover

import (
	"slices"

	"example.com/psap-sip/internal/event"
)

// Status is the handover's part of event.Status, which describes the fields.
type Status struct {
	Waiting, Busy bool
	Unconfirmed   bool
	Doubt         event.Reason
	CallerLost    bool
	Rank          event.QueueRank
}

// Status returns how the call stands now.
func (m *Machine) Status() Status {
	s := Status{Waiting: m.Waiting(), CallerLost: m.caller.inDoubt(), Rank: m.rank()}
	s.Busy = s.Waiting && m.waitsForBusyTarget()
	if l := m.leg(m.bridged); l != nil {
		s.Unconfirmed = l.unconfirmed()
		s.Doubt = l.doubt()
	}
	return s
}

// waitsForBusyTarget reports whether the call waits in the queue of a busy target while no phone rings for it.
func (m *Machine) waitsForBusyTarget() bool {
	inQueue := slices.ContainsFunc(m.entries, func(e *queueEntry) bool { return e.foundBusy })
	rings := slices.ContainsFunc(m.legs, func(l leg) bool { return l.phase == alerting })
	return inQueue && !rings
}

func (m *Machine) rank() event.QueueRank {
	if m.plan.Test { // Rule: Test calls are last in the queue.
		return m.arrival.OfTestCall()
	}
	return m.arrival
}
