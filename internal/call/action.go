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

// stop ends the call at once, as the node is shutting down.
func (c *call) stop() {
	c.stopping = true
	c.planHandover(c.handover.Abort(event.Shutdown))
	if c.ended {
		c.caller.HangUp() // its BYE may still be waiting for the ACK
	}
}
