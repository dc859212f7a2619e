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
		RingsConsole: c.line.ringingBrowser("") != nil,
		Parties:      c.parties(),
		MayPickUp:    c.checkPickUp("") == nil,
	}
	if o := c.bridged(); o != nil {
		s.Operator = o.name
		s.AnsweredBy = cmp.Or(o.person(), s.AnsweredBy)
		s.ConnectedSince = event.StoredTime(o.answeredAt)
		s.PassedBy = o.dialled.passedBy
	}
	if o := cmp.Or(c.line.namedBrowser(), c.line.ringingBrowser("")); o != nil {
		s.RingsUser = o.dialled.callee.User
		s.PassedBy = o.dialled.passedBy
	}
	if c.conference.Parked() {
		s.ParkedSince = event.StoredTime(c.parkedAt)
	}
	if h.Waiting {
		s.WaitingSince = event.StoredTime(c.wait.began)
	}
	if h.Waiting || c.line.find((*member).isRingingBrowser) != nil {
		s.QueueRank = h.Rank
	}
	if c.ended {
		return s.Final()
	}
	return s
}

// parties returns the status of the call's parties.
func (c *call) parties() event.Parties {
	parties := c.conference.Parties()
	for i := range parties {
		if m := c.line.party(parties[i].ID); m != nil {
			parties[i].Since = event.StoredTime(cmp.Or(m.answeredAt, m.dialledAt))
		}
	}
	return parties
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

// checkPickUp returns why a user at the console may not become the call's operator now, or nil. The user "" stands for anyone.
func (c *call) checkPickUp(user string) error {
	switch colleague := c.line.answeredBrowser(); {
	case colleague != nil && !colleague.answered(): // The colleague has pressed Answer, and the audio is still connecting.
		return ErrTaken
	case c.line.ringingBrowser(user) != nil, c.line.ringingBrowser("") != nil:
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
