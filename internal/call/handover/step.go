package handover

import (
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// Step is the actions to carry out after an input, in order. It is valid until the next input.
type Step []Action

// Verb is a kind of action.
type Verb string

// The verbs. Each comment ends with the fields of Action that the verb sets.
const (
	Dial     Verb = "dial"     // Ring a target of the plan, or recall an operator: Leg, Target, Timeout.
	Transfer Verb = "transfer" // Ring the target that an operator has asked for: Leg, Target, Timeout.
	Adopt    Verb = "adopt"    // Make the successor's leg an operator's leg, with this ID: Leg.
	HangUp   Verb = "hang up"  // End an operator's leg: Leg.
	Probe    Verb = "probe"    // Send OPTIONS in the leg's dialog, and pass the result to Probed: Leg, Timeout.
	Notify   Verb = "notify"   // Notify an operator of the result of their transfer: Leg, Status.
	Report   Verb = "report"   // Publish an event: Event, Leg or Target, Details.
	Attend   Verb = "attend"   // A person attends the caller, whose wait is over: Leg.
	Reach    Verb = "reach"    // The caller has heard an attended leg for the first time: Leg.
	SendBye  Verb = "send BYE" // Send BYE to the caller ahead of End, and pass the response to Ended.
	End      Verb = "end"      // Hang up on the caller: Details.
)

// Action is one thing to do.
type Action struct {
	Verb    Verb
	Leg     LegID
	Target  TargetID
	Timeout Frames // how long to wait for the first response
	Event   event.Type
	Details
}

// Details describe an event, a transfer's result, or the call's end.
type Details struct {
	Reason       event.Reason
	Status       telephony.Status
	ReasonHeader telephony.Reason // of the peer's BYE or rejection
	Err          error
	Unconfirmed  bool // the bridged leg has yet to show that a person is on it
	Unattended   bool // the call must be flagged for call-back
}

// Ending is how the signalling of a leg has ended. It is the argument of Machine.Ended.
type Ending struct {
	Reason       event.Reason     // why the leg has ended
	Status       telephony.Status // of a rejected INVITE, or of the response to a SendBye
	ReasonHeader telephony.Reason // the Reason header of the BYE or of the rejection
	Err          error
}

func detailsOf(how Ending) Details {
	return Details{Reason: how.Reason, Status: how.Status, ReasonHeader: how.ReasonHeader, Err: how.Err}
}

func (m *Machine) emit(a Action) { m.step = append(m.step, a) }

func (m *Machine) report(what event.Type, id LegID, details Details) {
	m.emit(Action{Verb: Report, Event: what, Leg: id, Details: details})
}
