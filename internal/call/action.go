package call

import "example.com/psap-sip/internal/event"

// obey carries out an order, and records who gave it. An order that is refused changes nothing.
func (c *call) obey(order event.Order) error {
	if c.ended {
		return event.ErrNotLive
	}
	if refusal := c.exchange.RefusalOf(order.Action); refusal != "" {
		return refusal
	}
	switch order.Action {
	case event.Add:
		return c.addParty(order.Party, order.Callee, order.By)
	case event.Drop:
		return c.planUnlessRefused(c.conference.Drop(order.Party, order.By))
	case event.SendKeys:
		return c.planUnlessRefused(c.conference.SendKeys(order.Party, order.Keys, order.By))
	case event.Park:
		return c.park(order.By)
	case event.Unpark:
		return c.planUnlessRefused(c.conference.Unpark(order.By))
	case event.Attend:
		if order.Party != "" {
			return c.planUnlessRefused(c.conference.Attend(order.Party, order.By))
		}
		return c.attend(order.By)
	default:
		return c.act(order.Action, order.By)
	}
}

// act carries out an action that concerns the vehicle.
func (c *call) act(action event.Action, by string) error {
	step, err := c.exchange.Act(action, by)
	c.planExchange(step)
	return err
}

// attend confirms, by a user's word, that a person is on the leg that has answered.
func (c *call) attend(by string) error {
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
