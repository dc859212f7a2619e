package call

import (
	"cmp"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
)

// status works out the call's status. No other code does so: the records, the metrics and the console copy the result.
func (c *call) status() event.Status {
	h := c.handover.Status()
	s := event.Status{
		State:        c.state(),
		Operator:     c.published.Operator,
		AnsweredBy:   c.published.AnsweredBy,
		Reached:      c.wait.reachedAt,
		Busy:         h.Busy,
		Unconfirmed:  h.Unconfirmed,
		Doubt:        h.Doubt,
		CallerLost:   h.CallerLost,
		RingsConsole: c.operators.ringingBrowser() != nil,
		MayPickUp:    c.checkPickUp() == nil,
	}
	if o := c.bridged(); o != nil {
		s.Operator = o.name
		s.AnsweredBy = cmp.Or(o.person(), s.AnsweredBy)
	}
	if h.Waiting {
		s.WaitingSince = event.StoredTime(c.wait.began)
	}
	if h.Waiting || s.RingsConsole {
		s.QueueRank = h.Rank
	}
	if c.ended {
		return s.Final()
	}
	return s
}

// state returns the call's state. The state does not change while the call's end waits for the acknowledgements.
func (c *call) state() event.State {
	isEnding := c.handover.State() == handover.Closing || c.handover.State() == handover.Ended
	switch {
	case isEnding && c.published.State != "":
		return c.published.State
	case c.handover.Bridged() != handover.NoLeg:
		return event.StateConnected
	case c.handover.HasNoTarget():
		return event.StateNoTarget
	case c.handover.State() == handover.Searching:
		return event.StateRinging
	case c.isCallBack():
		return event.StateCalling
	}
	return event.StateAnswered
}

// checkPickUp returns why a person at the console may not answer the call now, or nil.
func (c *call) checkPickUp() error {
	switch colleague := c.operators.answeredBrowser(); {
	case colleague != nil && !colleague.answered(): // The colleague has pressed Answer, and the audio is still connecting.
		return ErrTaken
	case c.operators.ringingBrowser() != nil:
		return nil
	case !c.router.mayPickUp():
		return ErrNotOffered
	case c.handover.Waiting():
		return nil
	case colleague != nil:
		return ErrTaken
	}
	return handover.ErrNotWaiting
}

// publishStatus emits a status event if the status has changed since the last event.
func (c *call) publishStatus() {
	if !c.ended && c.status() != c.published {
		c.emit(event.Event{Type: event.StatusChanged})
	}
}
