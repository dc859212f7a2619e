package handover

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// Step is what to do after an input, in order. It is valid until the next input.
type Step []Action

// Verb is a kind of action.
type Verb string

// The verbs, with the fields that each sets.
const (
	Dial     Verb = "dial"     // Leg, Target, Patience
	Transfer Verb = "transfer" // dial for an operator who asks: Leg, Target, Patience
	HangUp   Verb = "hang up"  // Leg
	Probe    Verb = "probe"    // Leg, Patience
	Notify   Verb = "notify"   // a leg of how its transfer went: Leg, Status
	Report   Verb = "report"   // an event: Event, Leg or Target, Outcome
	Attend   Verb = "attend"   // a person has come to attend the caller, whose wait is over: Leg
	Reach    Verb = "reach"    // for the first time, the caller has heard a leg that attends them: Leg
	SendBye  Verb = "part"     // send the caller BYE before the end, and report the response as Ended
	End      Verb = "end"      // hang up on the caller: Outcome
)

// Action is one thing to do.
type Action struct {
	Verb    Verb
	Leg     LegID
	Target  TargetID
	Timeout Frames // for the first response
	Event   event.Type
	Outcome
}

// Outcome says how a leg or the call came to stand as it does.
type Outcome struct {
	Reason      event.Reason
	Status      telephony.Status
	Cause       telephony.Reason
	Err         error
	Unconfirmed bool // the bridged leg has yet to show that a person is on it
	Unattended  bool // the call must be flagged for call-back
}

// Ending is how the signalling of a leg has ended.
type Ending struct {
	Cause  event.Reason
	Status telephony.Status // of a rejected call, or the response to the BYE of Part
	Reason telephony.Reason // that came with the BYE or the rejection
	Err    error
}

func outcomeOf(how Ending) Outcome {
	return Outcome{Reason: how.Cause, Status: how.Status, Cause: how.Reason, Err: how.Err}
}

func (m *Machine) emit(a Action) { m.step = append(m.step, a) }

func (m *Machine) report(what event.Type, id LegID, outcome Outcome) {
	m.emit(Action{Verb: Report, Event: what, Leg: id, Outcome: outcome})
}
