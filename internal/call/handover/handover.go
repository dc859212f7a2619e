// Package handover decides how a caller gets to a person: whom to ring, who
// has the caller, and whether the end of a leg ends the call. docs/calls.md
// states its rules. It has no clock and no I/O: time is a count of 20 ms frames.
//
// An input changes what is known of a leg (leg.go, watch.go). Then settle
// decides who is bridged (bridge.go), whom to ring (search.go, queue.go) and
// whether the call is over (ending.go).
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
	Searching State = "searching" // nobody attends the caller, or that is in doubt
	Attended  State = "attended"  // a person has the caller
	Closing   State = "closing"   // the end waits for the acknowledgements
	Ended     State = "ended"
)

// Machine is one call's state. Each input is a method. Only Route allocates.
// It is not safe for concurrent use, but the machines of one Queue may run on different goroutines.
type Machine struct {
	state   State
	plan    Plan
	arrival event.QueueRank // as an emergency call
	caller  caller
	reached bool // the caller has heard a person

	legs    []leg
	lastLeg LegID
	bridged LegID

	entries     []*queueEntry // one for each target of the plan
	round       round
	termination termination
	step        Step
}

// State returns the current state.
func (m *Machine) State() State { return m.state }

// Search begins the search for an operator, unless it has begun.
func (m *Machine) Search() Step {
	if m.state == Idle {
		m.state = Searching
	}
	return m.decide(0)
}

// Tick counts the frames that have passed.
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

// Progress takes a provisional response on a leg that we dialled.
func (m *Machine) Progress(id LegID, status telephony.Status) Step {
	if l := m.leg(id); l != nil && l.phase != answered {
		l.progress(status)
	}
	return m.decide(0)
}

// Redirected takes the target that a leg rings now, by whose settings it is judged. Nothing follows from that at once.
func (m *Machine) Redirected(id LegID, to Target) {
	if l := m.leg(id); l != nil && l.phase != answered {
		l.target = to
	}
}

// Answered takes the 200 of a leg, or of the Caller.
func (m *Machine) Answered(id LegID) Step {
	if id == Caller {
		m.caller.answered = true
	}
	if l := m.leg(id); l != nil && l.phase != answered {
		l.answer()
	}
	return m.decide(0)
}

// ReceivedAudio takes audio from a leg or the Caller that could be decoded.
func (m *Machine) ReceivedAudio(id LegID) Step {
	if w := m.livenessOf(id); w != nil {
		w.receive(audio)
	}
	return m.decide(0)
}

// PlayedToCaller takes one frame of a leg's speech that has left for a caller who can hear it.
// What a leg plays before the confirmation that its target needs may be a queue's music, and does not count.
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

// ReceivedComfortNoise takes comfort noise from a leg or the Caller. It is a sign of life, after which no more RTP need come.
func (m *Machine) ReceivedComfortNoise(id LegID) Step {
	if w := m.livenessOf(id); w != nil {
		w.receive(comfortNoise)
	}
	return m.decide(0)
}

// ReceivedUndecodable takes RTP from a leg or the Caller that gave no audio. Nothing follows from that at once.
// An operator's leg on hold is not doubted for it, as its music may come from any server.
func (m *Machine) ReceivedUndecodable(id LegID) {
	if w := m.livenessOf(id); w != nil && (id == Caller || !w.onHold) {
		w.undecodableLeft = audioGap
	}
}

// HoldChanged takes whether the SDP of a leg or the Caller says that it sends no audio.
func (m *Machine) HoldChanged(id LegID, onHold bool) Step {
	if w := m.livenessOf(id); w != nil {
		w.setHold(onHold)
	}
	return m.decide(0)
}

// Probed takes the response to a Probe, or 0 for none. A 481 on a leg that has answered comes as Ended.
func (m *Machine) Probed(id LegID, status telephony.Status) Step {
	if w := m.livenessOf(id); w != nil {
		w.recordProbe(status)
	}
	if l := m.leg(id); l != nil && l.phase < answered && l.lost() {
		m.ringingLegLost(l)
	}
	return m.decide(0)
}

// Replaced takes the news that another party is on a leg now, and that party's target.
func (m *Machine) Replaced(id LegID, target Target) Step {
	if l := m.leg(id); l != nil {
		l.changeParty(target)
	}
	return m.decide(0)
}

// AwaitsKey reports whether a key on a leg would confirm it.
func (m *Machine) AwaitsKey(id LegID) bool {
	l := m.leg(id)
	return l != nil && l.target.Confirm && l.unproven()
}

// KeyPressed takes a key press on a leg.
func (m *Machine) KeyPressed(id LegID) Step {
	if m.AwaitsKey(id) {
		m.confirm(m.leg(id)) // Rule: A key confirms a leg.
	}
	return m.decide(0)
}

// The refusals of Attend.
const (
	ErrNobodyAnswered event.Refusal = "no operator's phone has answered this call"
	ErrInDoubt        event.Refusal = "no audio comes from the operator's phone, and no other has answered"
	ErrTwoAnswered    event.Refusal = "more than one target has answered this call; press a key on the phone instead"
)

// Attend takes a person's word that they are on the leg that has answered. Saying it twice does no harm.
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

// Referred takes a leg's request to transfer the caller to a target, which needs no Line.
func (m *Machine) Referred(id LegID, to Target) Step {
	if l := m.leg(id); l != nil {
		m.transfer(l, to)
	}
	return m.decide(0)
}

// Ended takes the end of a leg or of the Caller's session.
func (m *Machine) Ended(id LegID, how Ending) Step {
	if id == Caller {
		m.callerEnded(how)
	}
	if l := m.leg(id); l != nil {
		m.legEnded(l, how)
	}
	return m.decide(0)
}

// Acknowledging takes whether an acknowledgement is on its way to the vehicle, which would redial without it.
func (m *Machine) Acknowledging(playing bool) Step {
	m.termination.acknowledging = playing
	return m.decide(0)
}

// Release ends the call on purpose, as by a clear-down: after the acknowledgements, and not flagged.
func (m *Machine) Release(reason event.Reason) Step {
	m.beginClosing(Outcome{Reason: reason}) // Rule: A clear-down ends the call.
	return m.decide(0)
}

// Abort ends the call at once and flags it, unless it was ending anyway.
func (m *Machine) Abort(reason event.Reason) Step {
	m.beginClosing(Outcome{Reason: reason, Unattended: true})
	m.end()
	return m.decide(0)
}

// decide does all that follows from the state as it now is, and returns the input's step.
func (m *Machine) decide(elapsed Frames) Step {
	if m.state == Searching || m.state == Attended {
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

// livenessOf returns the watch on a leg or the Caller, or nil for a leg that has ended.
func (m *Machine) livenessOf(id LegID) *liveness {
	if id == Caller {
		return &m.caller.liveness
	}
	if l := m.leg(id); l != nil {
		return &l.liveness
	}
	return nil
}
