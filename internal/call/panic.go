package call

import (
	"fmt"
	"runtime/debug"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
)

// A panic costs a call the piece of work in which it happened, and its modem. All other work goes on,
// also if the panic comes back at each tick. Only a call that can no longer search for a person is ended.

const (
	// maxLoggedPanics bounds the stacks that one call writes to the log.
	maxLoggedPanics = 3
	// stallTimeout is for how long panics may keep a call from its answer, or its handover from ticking.
	stallTimeout = 5 * time.Second
)

// panics is what a call knows of its own.
type panics struct {
	count     int
	latest    string
	untreated bool      // the exchange has not been told of the latest
	lastSound time.Time // when the call was last seen to be able to go on
}

// guard keeps a panic in one piece of work from costing the call the next. It reports whether the work was completed.
func (c *call) guard(work func()) (completed bool) {
	defer c.recoverPanic()
	work()
	return true
}

func (c *call) recoverPanic() {
	if fault := recover(); fault != nil {
		c.notePanic(newPanicked(fault))
	}
}

// recoverBeside is recoverPanic for a goroutine that works beside the call's loop.
func (c *call) recoverBeside() {
	if fault := recover(); fault != nil {
		c.loop.Post(newPanicked(fault))
	}
}

func newPanicked(fault any) panicked { return panicked{fmt.Sprint(fault), debug.Stack()} }

func (c *call) notePanic(p panicked) {
	c.panics.count++
	c.panics.latest = p.fault
	c.panics.untreated = true
	if c.panics.count <= maxLoggedPanics {
		c.switchboard.Log.Error("panic in a call", "call", c.id, "panic", p.fault, "stack", string(p.stack))
	}
}

// logUnloggedPanics is for the end of a call.
func (c *call) logUnloggedPanics() {
	if c.panics.count > maxLoggedPanics {
		c.switchboard.Log.Error("a call had more panics than were logged", "call", c.id, "panics", c.panics.count, "last", c.panics.latest)
	}
}

// treatPanic takes the modem off the call, as that may be what is broken.
func (c *call) treatPanic() {
	if c.panics.untreated {
		c.panics.untreated = false
		c.planExchange(c.exchange.Panicked(c.panics.latest))
	}
}

// tickHandover counts a tick, and gives the call up if panics have stalled it.
func (c *call) tickHandover(frames handover.Frames) {
	sound := false
	c.stage(func() {
		c.planHandover(c.handover.Tick(frames))
		sound = c.handover.State() != handover.Ended && (c.exchange.Answered() || c.isCallBack())
	})
	switch now := c.loop.Now(); {
	case sound || c.panics.count == 0 || c.panics.lastSound.IsZero():
		c.panics.lastSound = now
	case now.Sub(c.panics.lastSound) >= stallTimeout:
		c.abandon()
	}
}

// abandon ends and flags the call, and relies on none of its parts for that.
func (c *call) abandon() {
	if c.ended {
		return
	}
	c.guard(func() { c.handover.Abort(event.Failed) }) // only so that it leaves the queues
	for _, o := range c.operators {
		c.guard(func() { c.hangUp(o) })
	}
	c.stopping = true
	c.close(event.Event{Type: event.Ended, Reason: event.Failed, Unattended: true, Error: c.internalFault()})
}

func (c *call) internalFault() string { return "internal fault: " + c.panics.latest }
