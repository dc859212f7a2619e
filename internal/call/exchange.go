package call

import (
	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
)

func (b *Switchboard) newExchange(mode pushpull.Mode, line config.Line) *exchange.Machine {
	timers := b.Settings().Timers
	return exchange.New(exchange.Options{
		Mode:           mode,
		Timers:         pushpull.Timers{T4: frames(timers.T4), SyncWait: frames(timers.SyncWait), T8: frames(timers.T8)},
		RequestTimeout: frames(timers.Request),
		Tables:         b.Tables,
		Dialled:        line.Dialled,
		Kind:           line.Kind,
	})
}

// applyExchange does what the exchange has decided. Nothing here may give that an input, which would overwrite the step.
func (c *call) applyExchange(step exchange.Step) {
	for i := range step {
		switch a := &step[i]; a.Verb {
		case exchange.Report:
			c.emit(a.Event)
		case exchange.Store:
			c.store(a.Event)
		case exchange.Answer:
			c.answer(a.Data)
		case exchange.Ring:
			c.ring()
		case exchange.Decode:
			go c.decode(a.Job)
		case exchange.TellVehicle:
			c.vehicle.SendData(a.Data)
		case exchange.TellOperator:
			if o := c.bridged(); o != nil {
				o.SendData(a.Data)
			}
		case exchange.Forward:
			c.forwardMSD()
		case exchange.HangUp:
			c.noteAcknowledgements()
			c.applyHandover(c.handover.Release(event.ClearedDown))
		}
	}
	c.handover.Transmitting(c.exchange.Transmitting())
	c.noteAcknowledgements()
}

func (c *call) store(e event.Event) {
	c.publish(e, func() {
		c.loop.Post(func() { c.applyExchange(c.exchange.Stored(e.MSD)) })
	})
}

// decode runs beside the call's loop, so that it never holds up a frame.
func (c *call) decode(job exchange.Job) {
	select {
	case c.switchboard.decoders <- struct{}{}:
		defer func() { <-c.switchboard.decoders }()
	case <-c.loop.Done():
		return
	}
	defer c.recoverPanic()
	job.Run()
	c.loop.Post(func() { c.applyExchange(c.exchange.Decoded(job)) })
}

// forwardMSD gives a gateway target the latest MSD, unless it has that.
func (c *call) forwardMSD() {
	o := c.bridged()
	if o == nil || !o.target.Gateway {
		return
	}
	if data, due := o.gateway.Update(c.exchange); due {
		o.SendData(data)
	}
}

// noteAcknowledgements tells the handover whether the vehicle would miss something if the call ended now.
func (c *call) noteAcknowledgements() {
	owed := c.exchange.Owes()
	if owed == exchange.Confirmation && c.handBack.overdue {
		owed = exchange.Nothing
	}
	c.applyHandover(c.handover.Acknowledging(owed != exchange.Nothing))
	if c.handBack.wanted && owed == exchange.Nothing {
		c.applyHandover(c.handover.Release(event.HandedBack))
	}
}
