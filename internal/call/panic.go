package call

import (
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/event"
)

// A panic costs a call two things: the piece of work in which it happened, and the modem.
// A panic while a frame is sent also costs it its parties. All other work goes on,
// even if the panic comes back at each tick. A call is ended only if it can no longer search for a person.

// forwardPanic posts a panic to a call's loop. A goroutine that works beside the loop defers it.
func forwardPanic(loop *leg.Loop) {
	if value := recover(); value != nil {
		loop.Post(newPanicked(value))
	}
}

// dropModemAfterPanic takes the modem off the call, because the modem may be what is broken.
func (c *call) dropModemAfterPanic() {
	if message, found := c.guard.takeNew(); found {
		c.planExchange(c.exchange.Panicked(message))
	}
}

// dropPartiesAfterPanic returns the call to two people, whose speech is relayed, because the mixer may be what is broken.
func (c *call) dropPartiesAfterPanic() { c.planConference(c.conference.DropAll(event.Failed)) }

// tickHandover gives the handover its tick, and abandons the call if panics have stalled it.
func (c *call) tickHandover(frames handover.Frames) {
	canGoOn := false
	c.stage(func() {
		c.planHandover(c.handover.Tick(frames))
		canGoOn = c.handover.State() != handover.Ended && (c.exchange.Answered() || c.isCallBack())
	})
	if c.guard.isStalled(c.loop.Now(), canGoOn) {
		c.abandon()
	}
}

// abandon ends the call, and flags it for call-back. It works even if all of the call's parts panic.
func (c *call) abandon() {
	if c.ended {
		return
	}
	// The handover's actions are ignored. It is told only so that the call leaves the targets' queues.
	c.guard.run(func() { c.handover.Abort(event.Failed) })
	for _, m := range c.line.members {
		c.guard.run(func() { c.line.hangUp(m) })
	}
	c.stopping = true
	c.close(event.Event{Type: event.Ended, Reason: event.Failed, Unattended: true, Error: c.guard.fault()})
}
