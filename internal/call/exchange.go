package call

import (
	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

func (b *Switchboard) newExchange(origin event.Origin, key config.RouteKey) *exchange.Machine {
	timers := b.Settings().Timers
	return exchange.New(exchange.Options{
		Mode:           origin.Mode,
		Timers:         pushpull.Timers{T4: frames(timers.T4), SyncWait: frames(timers.SyncWait), T8: frames(timers.T8)},
		RequestTimeout: frames(timers.Request),
		Tables:         b.Tables,
		Assumed:        b.Settings().Assume,
		Dialled:        key.Dialled,
		Kind:           key.Kind,
		IsCallBack:     origin.CallBackOf != "",
	})
}

// doExchangeAction carries out one decision of the exchange.
func (c *call) doExchangeAction(a *exchange.Action) {
	switch a.Verb {
	case exchange.Report:
		c.emit(a.Event)
	case exchange.Store:
		c.guard.run(c.route) // The MSD may change the call's kind, and with it the call's rank in the queue.
		stored := msdStored{a.Event.MSD}
		c.publish(a.Event, func() { c.loop.Post(stored) })
	case exchange.Answer:
		c.answer(a.Data)
	case exchange.Ring:
		c.ring()
	case exchange.Decode:
		go c.switchboard.decoders.run(a.Job, c.loop)
	case exchange.Acknowledge:
		c.caller.Acknowledge(*a.Data.Control.Ack)
	case exchange.InfoToVehicle:
		c.caller.SendData(a.Data)
	case exchange.InfoToOperator:
		if m := c.controller; m != nil && !m.ended {
			m.leg.SendData(a.Data)
		}
	case exchange.Forward:
		c.forwardMSD()
	case exchange.HangUp:
		c.synchronizeAcknowledgements()
		c.planHandover(c.handover.Release(event.ClearedDown))
	}
}

// onControl passes a control block (RFC 8147) from a member's system to the exchange, if the member is on the line.
func (c *call) onControl(from *member, control *sip.Control) {
	if control != nil && c.isOnTheLine(from) {
		c.controller = from
		c.planExchange(c.exchange.Control(control, from.name))
	}
}

// forwardMSD sends the latest MSD to each gateway that is on the line, and does not have the MSD yet.
func (c *call) forwardMSD() {
	for _, m := range c.line.members {
		if !c.isOnTheLine(m) || !m.target.Gateway {
			continue
		}
		if data, due := m.gateway.Update(c.exchange); due {
			m.leg.SendData(data)
		}
	}
}

// synchronizeAcknowledgements tells the handover whether the vehicle would miss something if the call ended now.
// It also completes a hand-back, once no acknowledgement is pending.
func (c *call) synchronizeAcknowledgements() {
	pending := c.exchange.PendingAcknowledgement()
	if pending == exchange.Confirmation && c.handBack.timedOut {
		pending = exchange.Nothing
	}
	acknowledging := pending != exchange.Nothing
	if acknowledging != c.acknowledging {
		c.acknowledging = acknowledging
		c.planHandover(c.handover.Acknowledging(acknowledging))
	}
	if c.handBack.wanted && !acknowledging {
		c.planHandover(c.handover.Release(event.HandedBack))
	}
}
