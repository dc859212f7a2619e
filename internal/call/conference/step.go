package conference

import "example.com/psap-sip/internal/event"

// Step is the actions to carry out after an input, in order. It is valid until the next input.
type Step []Action

// Verb is a kind of action.
type Verb string

// The verbs. A comment ends with the fields of Action that the verb sets.
const (
	Ring    Verb = "ring"     // Ring a party: Party.
	HangUp  Verb = "hang up"  // End a party's leg: Party.
	Probe   Verb = "probe"    // Send OPTIONS in the dialog of a party's leg, so that a dialog that is gone ends: Party.
	SendKey Verb = "send key" // Send a party one press of a key: Party, Key.
	Park    Verb = "park"     // Tell the handover that the caller is parked.
	Unpark  Verb = "unpark"   // Tell the handover that the operator has taken the caller back.
	Recall  Verb = "recall"   // Tell the handover that the caller has been parked for too long.
	Report  Verb = "report"   // Publish an event: Event.
)

// Action is one thing to do.
type Action struct {
	Verb  Verb
	Party event.PartyID
	Key   byte
	Event event.Event
}

func (m *Machine) emit(a Action) { m.step = append(m.step, a) }

// report publishes an event about a party.
func (m *Machine) report(p *party, e event.Event) {
	e.Party = p.ID
	e.Callee = p.Callee
	m.emit(Action{Verb: Report, Event: e})
}

func (m *Machine) endStep() Step {
	step := m.step
	m.step = m.step[:0]
	return step
}
