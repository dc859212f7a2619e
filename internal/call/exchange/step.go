package exchange

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// Step is the actions to carry out after an input, in order. It is valid until the next input.
type Step []Action

// Verb is a kind of action.
type Verb string

// The verbs. Each comment ends with the field of Action that the verb sets.
const (
	Report         Verb = "report"        // Publish an event: Event.
	Store          Verb = "store"         // Publish an MSD's event, and call Stored once it is on disk: Event.
	Answer         Verb = "answer"        // Answer the vehicle's INVITE: Data.
	Ring           Verb = "ring"          // Begin the search for an operator.
	Decode         Verb = "decode"        // Run the job where it delays no audio, and then call Decoded: Job.
	Acknowledge    Verb = "acknowledge"   // Acknowledge the MSD of a re-INVITE or an UPDATE: Data.
	InfoToVehicle  Verb = "tell vehicle"  // Send an INFO to the vehicle: Data.
	InfoToOperator Verb = "tell operator" // Send an INFO to the system that has sent the last control block: Data.
	Forward        Verb = "forward"       // Send the new MSD to the gateways.
	HangUp         Verb = "hang up"       // End the call after a clear-down, once no acknowledgement is pending.
)

// Action is one thing to do.
type Action struct {
	Verb  Verb
	Event event.Event
	Data  sip.Data
	Job   Job
}

func (m *Machine) emit(a Action) { m.step = append(m.step, a) }

func (m *Machine) report(e event.Event) { m.emit(Action{Verb: Report, Event: e}) }

// endStep returns the actions of the current input, and begins a new step.
// If the modem panics during an input, the actions so far are returned with the next input's.
func (m *Machine) endStep() Step {
	step := m.step
	m.step = m.step[:0]
	return step
}
