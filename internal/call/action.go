package call

import "example.com/psap-sip/internal/event"

// act carries out an action, and records who asked for it.
func (c *call) act(action event.Action, by string) error {
	switch {
	case c.over:
		return event.ErrNotLive
	case action == event.Attend:
		return c.attend(by)
	}
	step, err := c.exchange.Act(action, by)
	c.applyExchange(step)
	return err
}

func (c *call) attend(by string) error {
	if refusal := c.exchange.Objection(event.Attend); refusal != "" {
		return refusal
	}
	step, err := c.handover.Attend()
	if err != nil {
		return err
	}
	c.emit(event.Event{Type: event.Acted, Action: event.Attend, By: by})
	c.applyHandover(step)
	return nil
}

// abort ends the call at once.
func (c *call) abort(reason event.Reason) {
	c.applyHandover(c.handover.Abort(reason))
	if reason == event.Shutdown {
		c.vehicle.HangUp() // its BYE may still be waiting for the ACK
	}
}
