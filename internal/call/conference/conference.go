// Package conference decides about everyone on a call's line who does not have the caller, and about hold.
// docs/conference.md states its rules. It has no clock and no I/O: time is a count of 20 ms frames.
//
// Each input is a method of Machine, and returns a Step: the actions that the call must carry out.
// What people ask for is in requests.go and park.go, and what the parties' legs report is in inputs.go.
//
// These words have a fixed meaning:
//
//   - A party is a leg that a call-taker has added. It has joined once it has answered.
//   - A party is attended once it has shown a person, by the same rule as an operator's leg.
//   - The successor is the party that gets the caller if the operator leaves. Package handover then adopts its leg.
//   - A caller is parked while the operator has put the caller on hold. This is not SIP's hold.
package conference

import (
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
)

// Frames is a time in frames of 20 ms.
type Frames = pushpull.Frames

const second Frames = 50

// Machine is the conference of one call. The zero value is ready for use. It is not safe for concurrent use.
type Machine struct {
	parties []party // in the order in which they were added
	park    park
	// unnoticedFor is the time left in which the operator may not have noticed that a party that takes calls has gone.
	unnoticedFor Frames
	step         Step // the actions of the current input
}

// Tick advances all timers by the frames that have passed.
func (m *Machine) Tick(elapsed Frames) Step {
	m.unnoticedFor = max(m.unnoticedFor-elapsed, 0)
	m.tickPark(elapsed)
	for i := range slices.Backward(m.parties) { // A party that rings out is removed from the slice.
		if p := &m.parties[i]; p.joined {
			m.tickJoined(p, elapsed)
		} else {
			m.tickRinging(p, elapsed)
		}
	}
	return m.endStep()
}

// DropAll ends the legs of all parties.
func (m *Machine) DropAll(reason event.Reason) Step {
	for len(m.parties) > 0 {
		m.hangUp(&m.parties[0], event.Event{Reason: reason})
	}
	return m.endStep()
}

// Parties returns the status of each party. The machine has no clock, so the owner must fill in Since.
func (m *Machine) Parties() (parties event.Parties) {
	successor := m.readySuccessor()
	for i := range m.parties {
		p := &m.parties[i]
		parties[i] = event.Party{
			ID:         p.ID,
			Callee:     p.Callee,
			State:      p.state(),
			By:         p.By,
			TakesCalls: p.TakesCalls,
			Successor:  p == successor,
			Silent:     p.isSilent(),
		}
	}
	return parties
}

// party returns the party with an id, or nil.
func (m *Machine) party(id event.PartyID) *party {
	for i := range m.parties {
		if m.parties[i].ID == id {
			return &m.parties[i]
		}
	}
	return nil
}

// hangUp ends a party's leg. The event says why.
func (m *Machine) hangUp(p *party, why event.Event) {
	m.emit(Action{Verb: HangUp, Party: p.ID})
	m.leave(p, why)
}

// leave reports that a party has left, and forgets the party. The event says why.
func (m *Machine) leave(p *party, why event.Event) {
	why.Type = event.PartyLeft
	m.report(p, why)
	m.forget(p.ID)
}

func (m *Machine) forget(id event.PartyID) {
	m.parties = slices.DeleteFunc(m.parties, func(p party) bool { return p.ID == id })
}
