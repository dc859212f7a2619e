package call

import "example.com/psap-sip/internal/event"

// act carries out an action, and records who asked for it.
func (c *call) act(action event.Action, by string) error {
	switch {
	case c.ended:
		return event.ErrNotLive
	case action == event.Attend:
		return c.attend(by)
	}
	step, err := c.exchange.Act(action, by)
	c.planExchange(step)
	return err
}

// attend confirms, by a user's word, that a person is on the leg that has answered.
func (c *call) attend(by string) error {
	if refusal := c.exchange.RefusalOf(event.Attend); refusal != "" {
		return refusal
	}
	step, err := c.handover.Attend()
	if err != nil {
		return err
	}
	c.emit(event.Event{Type: event.Acted, Action: event.Attend, By: by})
	c.planHandover(step)
	return nil
}

// stop ends the call at once, because the node is shutting down.
func (c *call) stop() {
	c.stopping = true
	c.planHandover(c.handover.Abort(event.Shutdown))
	if c.ended {
		c.caller.HangUp() // The call may have ended earlier, with a BYE that still waits for the ACK.
	}
}
