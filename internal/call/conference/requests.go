package conference

import (
	"slices"

	"example.com/psap-sip/internal/event"
)

// The reasons for which a request about a party is refused. A refused request changes nothing.
const (
	ErrFull         event.Refusal = "the call has three added parties, which is the most; drop one first"
	ErrAlreadyAdded event.Refusal = "this party is already on the line, or is being rung"
	ErrNoSuchParty  event.Refusal = "the call has no such party; it may have left"
	ErrNotJoined    event.Refusal = "this party has not answered yet"
	ErrTooManyKeys  event.Refusal = "too many keys are still waiting to be sent to this party"
)

// CheckAdd returns the error that Add would return for a party, or nil.
func (m *Machine) CheckAdd(p Party) error {
	isSame := func(other party) bool { return other.ID == p.ID || other.Callee == p.Callee }
	switch {
	case len(m.parties) == event.MaxParties:
		return ErrFull
	case slices.ContainsFunc(m.parties, isSame):
		return ErrAlreadyAdded
	}
	return nil
}

// Add rings a party.
func (m *Machine) Add(p Party) (Step, error) {
	if err := m.CheckAdd(p); err != nil {
		return nil, err
	}
	m.parties = append(m.parties, party{Party: p})
	m.emit(Action{Verb: Ring, Party: p.ID})
	m.report(m.party(p.ID), event.Event{Type: event.PartyRinging, By: p.By})
	return m.endStep(), nil
}

// Drop ends a party's leg, or stops its ringing.
func (m *Machine) Drop(id event.PartyID, by string) (Step, error) {
	p := m.party(id)
	if p == nil {
		return nil, ErrNoSuchParty
	}
	m.hangUp(p, event.Event{Reason: event.Dropped, By: by})
	return m.endStep(), nil
}

// SendKeys sends keys to a party, one after the other. The event does not have the keys, because they may be a PIN.
func (m *Machine) SendKeys(id event.PartyID, keys, by string) (Step, error) {
	p, err := m.joinedParty(id)
	switch {
	case err != nil:
		return nil, err
	case len(p.keys)+len(keys) > event.MaxKeys:
		return nil, ErrTooManyKeys
	}
	p.keys += keys
	m.report(p, event.Event{Type: event.Acted, Action: event.SendKeys, By: by})
	return m.endStep(), nil
}

// Attend handles a user's statement that a person is on a party's leg. Calling it again does no harm.
func (m *Machine) Attend(id event.PartyID, by string) (Step, error) {
	p, err := m.joinedParty(id)
	if err != nil {
		return nil, err
	}
	p.attended = true
	m.report(p, event.Event{Type: event.Acted, Action: event.Attend, By: by})
	return m.endStep(), nil
}

func (m *Machine) joinedParty(id event.PartyID) (*party, error) {
	switch p := m.party(id); {
	case p == nil:
		return nil, ErrNoSuchParty
	case !p.joined:
		return nil, ErrNotJoined
	default:
		return p, nil
	}
}
