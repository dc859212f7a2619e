// Package handover decides how a caller gets to a person: whom to ring, who
// has the caller, and whether the end of a leg ends the call. docs/calls.md and
// docs/edge-cases.md state its rules. It has no clock and no I/O: time is a count of 20 ms frames.
//
// Each input is a method of Machine. The method first records what has
// happened to a leg (leg.go, timers.go, liveness.go, transfer.go, park.go). Then it
// calls decide, which works out who is bridged (bridge.go, successor.go), whom to ring
// (search.go, queue.go, entry.go) and whether the call is over (ending.go). It
// returns a Step: the actions that the call must carry out.
//
// These words have a fixed meaning:
//
//   - The bridged leg is the one operator's leg that hears the caller.
//   - A leg is attended once it has shown a person: by 2 s with audio, or by a
//     confirmation if its target needs one.
//   - A leg is in doubt while it seems dead: it is silent, cannot be decoded, fails a probe, has
//     not greeted the caller in time, or has parked the caller for too long. Such a leg stays up, and may recover.
//   - A leg is queued once it has outlasted the ring timeout and may still bring
//     a person. Usually it waits in the PBX's own queue, which is not one of the Queues of this package.
//   - While a leg is in doubt or queued, other targets are rung.
//   - A round is one call's try at each target, in the order of the plan.
//   - A pass is one target's try for each call in its queue, from the oldest to the youngest.
//   - A refusal is any end of an operator's leg after which the search simply goes on.
//
// A comment that begins with "Rule:" marks code that mutants_test.go takes
// out, to prove that the simulation in the tests would notice.
package handover

import (
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/pushpull"
)

// Frames is a time in frames of 20 ms.
type Frames = pushpull.Frames

const second Frames = 50

// State is where a call stands.
type State string

// The states.
const (
	Idle      State = "idle"      // no operator is wanted yet
	Searching State = "searching" // nobody attends the caller, or the attended leg is in doubt
	Attended  State = "attended"  // a person has the caller
	Closing   State = "closing"   // the end waits for the acknowledgements, or for the response to our BYE
	Ended     State = "ended"
)

// Machine is the handover of one call. Each input is a method, and only SetPlan allocates.
// A Machine is not safe for concurrent use, but machines that share their Queues may run on different goroutines.
type Machine struct {
	state   State
	plan    Plan
	arrival event.QueueRank // the call's rank in a queue, unless it is a test call
	caller  caller
	reached bool // the caller has heard a person

	legs      []leg
	lastLeg   LegID // the ID that was given out last
	bridged   LegID
	successor Successor

	entries     []*queueEntry // one for each target of the plan, in the same order
	round       round
	termination termination
	step        Step // the actions of the current input
}

// State returns the current state.
func (m *Machine) State() State { return m.state }

// Search begins the search for an operator, unless the search has already begun.
func (m *Machine) Search() Step {
	if m.state == Idle {
		m.state = Searching
	}
	return m.decide(0)
}

// Tick advances all timers by the frames that have passed.
func (m *Machine) Tick(elapsed Frames) Step {
	switch m.state {
	case Idle, Searching, Attended:
		m.tickCaller(elapsed) // Rule: A silent trunk is probed.
		m.tickPauses(elapsed)
		for i := range m.legs {
			m.tickLeg(&m.legs[i], elapsed)
		}
	case Closing:
		m.termination.waited += elapsed
	case Ended:
	}
	return m.decide(elapsed)
}

// Progress handles a provisional response on a leg that we dialled.
func (m *Machine) Progress(id LegID, status telephony.Status) Step {
	if l := m.leg(id); l != nil && l.phase != answered {
		l.progress(status)
	}
	return m.decide(0)
}

// Redirected records that a leg rings another target after a redirection. From then on the leg is judged
// by that target's settings. No action follows at once.
func (m *Machine) Redirected(id LegID, to Target) {
	if l := m.leg(id); l != nil && l.phase != answered {
		l.target = to
	}
}

// Answered handles the 200 on an operator's leg or on the Caller's.
func (m *Machine) Answered(id LegID) Step {
	if id == Caller {
		m.caller.answered = true
	}
	if l := m.leg(id); l != nil && l.phase != answered {
		l.answer()
	}
	return m.decide(0)
}

// ReceivedAudio handles RTP that gave audio, from an operator's leg or from the Caller.
func (m *Machine) ReceivedAudio(id LegID) Step {
	if lv := m.livenessOf(id); lv != nil {
		lv.receive(audio)
	}
	return m.decide(0)
}

// PlayedToCaller counts one frame of a leg's audio that was sent to a caller who can hear it.
// Audio before a confirmation that the leg's target needs does not count, as it may be a queue's music.
func (m *Machine) PlayedToCaller(id LegID) Step {
	l := m.leg(id)
	if l == nil || !l.audioIsGreeting() || !l.unheard() {
		return nil
	}
	l.played++
	if !l.unheard() {
		l.greetingOverdue = false // Rule: A late greeting ends the doubt.
	}
	return m.decide(0)
}

// ReceivedComfortNoise handles comfort noise from an operator's leg or from the Caller.
// Comfort noise is a sign of life, and it announces a pause in which no more RTP need come.
func (m *Machine) ReceivedComfortNoise(id LegID) Step {
	if lv := m.livenessOf(id); lv != nil {
		lv.receive(comfortNoise)
	}
	return m.decide(0)
}

// ReceivedUndecodable records RTP that gave no audio, from an operator's leg or from the Caller. No action follows at once.
// Such RTP is ignored while an operator's leg is on hold, as its music may come from any server.
func (m *Machine) ReceivedUndecodable(id LegID) {
	if lv := m.livenessOf(id); lv != nil && (id == Caller || !lv.onHold) {
		lv.undecodableLeft = audioGap
	}
}

// HoldChanged records whether the SDP of an operator's leg or of the Caller has put the call on hold, so that no audio is expected.
func (m *Machine) HoldChanged(id LegID, onHold bool) Step {
	if lv := m.livenessOf(id); lv != nil {
		lv.setHold(onHold)
	}
	return m.decide(0)
}

// Probed handles the response to a Probe. The status is 0 if no response came.
// A 481 on a leg that has answered must be passed to Ended instead.
func (m *Machine) Probed(id LegID, status telephony.Status) Step {
	if lv := m.livenessOf(id); lv != nil {
		lv.recordProbe(status)
	}
	l := m.leg(id)
	if l != nil && l.phase < answered && l.inDoubt() {
		m.ringingLegInDoubt(l)
	}
	return m.decide(0)
}

// Replaced handles an INVITE with Replaces, by which another party has taken a leg over. The target is that of the new party.
func (m *Machine) Replaced(id LegID, target Target) Step {
	if l := m.leg(id); l != nil {
		l.changeParty(target)
	}
	return m.decide(0)
}

// AwaitsKey reports whether a key press on a leg would confirm that leg.
func (m *Machine) AwaitsKey(id LegID) bool {
	l := m.leg(id)
	return l != nil && l.target.Confirm && l.unproven()
}

// KeyPressed handles a key press on an operator's leg.
func (m *Machine) KeyPressed(id LegID) Step {
	if m.AwaitsKey(id) {
		m.confirm(m.leg(id)) // Rule: A key confirms a leg.
	}
	return m.decide(0)
}

// The errors of Attend.
const (
	ErrNobodyAnswered event.Refusal = "no operator's phone has answered this call"
	ErrInDoubt        event.Refusal = "no audio comes from the operator's phone, and no other has answered"
	ErrTwoAnswered    event.Refusal = "more than one target has answered this call; press a key on the phone instead"
)

// Attend handles a person's statement, at the console or by the API, that they are on the leg that has answered.
// Calling it again does no harm.
func (m *Machine) Attend() (Step, error) {
	l, count := m.awaitingConfirmation()
	switch {
	case count > 1:
		return nil, ErrTwoAnswered
	case count == 1: // Rule: The attend action confirms a leg.
		m.confirm(l)
	case m.bridged == NoLeg:
		return nil, ErrNobodyAnswered
	case m.state != Attended:
		return nil, ErrInDoubt
	}
	return m.decide(0), nil
}

// Referred handles a leg's request to transfer the caller to a target. The target's Queue may be nil.
func (m *Machine) Referred(id LegID, to Target) Step {
	if l := m.leg(id); l != nil {
		m.transfer(l, to)
	}
	return m.decide(0)
}

// Ended handles the end of an operator's leg or of the Caller's.
func (m *Machine) Ended(id LegID, how Ending) Step {
	if id == Caller {
		m.callerEnded(how)
	}
	if l := m.leg(id); l != nil {
		m.legEnded(l, how)
	}
	return m.decide(0)
}

// Acknowledging records whether an acknowledgement is on its way to the vehicle.
// The end of the call waits for the acknowledgement, as the vehicle would redial without it.
func (m *Machine) Acknowledging(playing bool) Step {
	m.termination.acknowledging = playing
	return m.decide(0)
}

// Release ends the call on purpose, as a clear-down does. The end waits for the acknowledgements.
// The call is flagged only if the caller is parked.
func (m *Machine) Release(reason event.Reason) Step {
	m.beginClosing(Details{Reason: reason, Unattended: m.isParked()}) // Rule: A clear-down ends the call.
	return m.decide(0)
}

// Abort ends the call at once and flags it. A call that was already closing keeps the outcome that it had.
func (m *Machine) Abort(reason event.Reason) Step {
	m.beginClosing(Details{Reason: reason, Unattended: true})
	m.end()
	return m.decide(0)
}

// decide works out all that follows from the current state, and returns the actions of the input.
// Every input that can cause an action ends with it. Only Tick passes an elapsed time other than 0.
func (m *Machine) decide(elapsed Frames) Step {
	if m.state == Searching || m.state == Attended {
		m.adoptSuccessor()
		m.chooseBridged()
		m.reportDoubts()
	}
	m.legs = slices.DeleteFunc(m.legs, func(l leg) bool { return l.phase == gone })
	m.updateEntries()
	if m.state == Searching {
		m.search(elapsed)
	}
	m.reportCallerLoss() // Rule: A failed probe of the trunk is reported.
	if m.state == Closing {
		m.continueClosing()
	}
	step := m.step
	m.step = m.step[:0]
	return step
}

// livenessOf returns the signs of life of an operator's leg or of the Caller. It returns nil for a leg that has ended.
func (m *Machine) livenessOf(id LegID) *liveness {
	if id == Caller {
		return &m.caller.liveness
	}
	if l := m.leg(id); l != nil {
		return &l.liveness
	}
	return nil
}
