package exchange

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// Step is what to do after an input, in order. It is valid until the next input.
type Step []Action

// Verb is a kind of action.
type Verb string

// The verbs, with the fields that each sets.
const (
	Report       Verb = "report"        // Event
	Store        Verb = "store"         // report an MSD, and say Stored once it is on disk: Event
	Answer       Verb = "answer"        // the INVITE: Data
	Ring         Verb = "ring"          // get the caller a person
	Decode       Verb = "decode"        // run it where it holds up no audio, and say Decoded: Job
	Acknowledge  Verb = "acknowledge"   // the MSD of a re-INVITE: Data
	TellVehicle  Verb = "tell vehicle"  // by INFO: Data
	TellOperator Verb = "tell operator" // by INFO: Data
	Forward      Verb = "forward"       // a gateway has a new MSD to get
	HangUp       Verb = "hang up"       // after a clear-down, once nothing is owed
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

// endStep ends an input. What was decided before a panic of the modem goes out with the next.
func (m *Machine) endStep() Step {
	step := m.step
	m.step = m.step[:0]
	return step
}
