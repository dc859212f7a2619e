package call

import (
	"errors"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// doHandoverAction carries out one decision of the handover.
func (c *call) doHandoverAction(a *handover.Action) {
	o := c.line.operator(a.Leg)
	timeout := time.Duration(a.Timeout) * media.FrameDuration
	switch a.Verb {
	case handover.Dial, handover.Transfer:
		c.dialOrFail(a.Leg, a.Target, timeout)
	case handover.Adopt:
		c.adoptSuccessor(a.Leg)
	case handover.HangUp:
		c.line.hangUp(o)
	case handover.Probe:
		c.legOf(o).Ping(timeout)
	case handover.Notify:
		o.leg.Transferred(sip.Status(a.Status))
	case handover.Report:
		c.report(a, o)
	case handover.Attend:
		c.wait.end()
	case handover.Reach:
		c.onReached(o)
	case handover.SendBye:
		c.caller.Part()
	case handover.End:
		c.end(a.Details)
	}
}

// dialOrFail dials a leg. If dialling panics, the handover is told that the leg has failed, and tries the next target.
func (c *call) dialOrFail(id handover.LegID, target handover.TargetID, timeout time.Duration) {
	o := c.line.addOperator(id, c.router.destination(target))
	if c.guard.run(func() { c.dial(o, timeout) }) {
		return
	}
	c.line.hangUp(o)
	c.planHandover(c.handover.Ended(id, handover.Ending{Reason: event.Failed, Err: errors.New(c.guard.fault())}))
}

// report emits an event of the handover. The operator is nil if the event is not about an operator's leg.
func (c *call) report(a *handover.Action, o *member) {
	e := newEvent(a.Event, a.Details)
	if o != nil {
		e.Target = o.name
		e.By = o.person()
		e.Party = o.party
		e.Callee = o.dialled.callee
	}
	if startsWait(a) {
		e.Elapsed = c.wait.elapsed(c.loop.Now())
	}
	switch a.Event {
	case event.Waiting:
		e.Target = c.router.destination(a.Target).Name()
	case event.AudioLost, event.AudioRestored:
		e.Side = sideOf(o)
	case event.OperatorConfirmed:
		o.confirmedAt = c.loop.Now()
	case event.OperatorLeft:
		c.planConference(c.conference.OperatorLeft(a.Reason))
	default:
	}
	if e.Reason == event.Undecodable {
		e.Error = c.legOf(o).Media().Audio.Stats().LastUnusable.String()
	}
	c.emit(e)
	if a.Event == event.OperatorConnected {
		c.forwardMSD()
	}
}

// sideOf returns the operator's side, or the caller's side if the operator is nil.
func sideOf(o *member) event.Side {
	if o == nil {
		return event.CallerSide
	}
	return event.OperatorSide
}

// legOf returns the operator's leg, or the caller's leg if the operator is nil.
func (c *call) legOf(o *member) leg.Leg {
	if o == nil {
		return c.caller
	}
	return o.leg
}

// startsWait reports whether an event may be the first that shows the caller as waiting.
// Such an event says for how long the caller has already waited.
func startsWait(a *handover.Action) bool {
	operatorLost := a.Event == event.AudioLost && a.Leg != handover.Caller
	return a.Event == event.OperatorLeft || a.Event == event.OperatorQueued || operatorLost
}

func newEvent(what event.Type, o handover.Details) event.Event {
	e := event.Event{
		Type:        what,
		Reason:      o.Reason,
		Status:      o.Status,
		Cause:       o.ReasonHeader.String(),
		Unconfirmed: o.Unconfirmed,
		Unattended:  o.Unattended,
	}
	if o.Err != nil {
		e.Error = o.Err.Error()
	}
	return e
}

// endingOf converts the last event of a leg for the handover.
func endingOf(e sip.Ended) handover.Ending {
	return handover.Ending{
		Reason:       event.Reason(e.Cause),
		Status:       telephony.Status(e.Status),
		ReasonHeader: telephony.Reason{Protocol: e.Reason.Protocol, Cause: telephony.ReasonCause(e.Reason.Cause)},
		Err:          e.Err,
	}
}
