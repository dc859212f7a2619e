package call

import (
	"example.com/psap-sip/internal/call/conference"
	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
)

// agenda is what the call's parts have decided, and the call has yet to do.
//
// A part's actions are copied here, and only runAgenda carries them out. No action therefore runs in
// the middle of an input or of another action, and any action may give any part its next input.
type agenda struct {
	exchange   fifo[exchange.Action]
	handover   fifo[handover.Action]
	conference fifo[conference.Action]
}

// fifo is a queue that reuses its slice.
type fifo[T any] struct {
	items []T
	next  int
}

func (q *fifo[T]) add(items []T) { q.items = append(q.items, items...) }

func (q *fifo[T]) isEmpty() bool { return len(q.items) == 0 }

func (q *fifo[T]) pop() T {
	item := q.items[q.next]
	q.next++
	if q.next == len(q.items) {
		clear(q.items)
		q.items = q.items[:0]
		q.next = 0
	}
	return item
}

// planExchange adds the exchange's actions to the agenda.
func (c *call) planExchange(step exchange.Step) { c.agenda.exchange.add(step) }

// planHandover adds the handover's actions to the agenda, and starts the caller's wait if the handover has begun one.
func (c *call) planHandover(step handover.Step) {
	if c.handover.Waiting() {
		c.wait.begin(c.loop.Now())
	}
	c.agenda.handover.add(step)
}

// planConference adds the conference's actions to the agenda.
func (c *call) planConference(step conference.Step) { c.agenda.conference.add(step) }

// planUnlessRefused is planConference for a request that the conference may refuse. It returns the refusal.
func (c *call) planUnlessRefused(step conference.Step, refusal error) error {
	c.planConference(step)
	return refusal
}

// stage does one piece of an input's work, and then carries out all the actions that follow from it.
func (c *call) stage(work func()) {
	c.guard.run(work)
	c.runAgenda()
}

// runAgenda carries out actions until the agenda is empty. The handover's actions come first,
// because they often follow from another part's action that has just been carried out.
func (c *call) runAgenda() {
	for {
		switch {
		case !c.agenda.handover.isEmpty():
			a := c.agenda.handover.pop()
			c.guard.run(func() { c.doHandoverAction(&a) })
		case !c.agenda.conference.isEmpty():
			a := c.agenda.conference.pop()
			c.guard.run(func() { c.doConferenceAction(&a) })
		case !c.agenda.exchange.isEmpty():
			a := c.agenda.exchange.pop()
			c.guard.run(func() { c.doExchangeAction(&a) })
		default:
			c.guard.run(c.synchronizeParts)
			if c.agenda.handover.isEmpty() && c.agenda.conference.isEmpty() {
				c.line.removeEnded()
				return
			}
		}
	}
}

// synchronizeParts tells each part what it must know of the other parts' state.
func (c *call) synchronizeParts() {
	if c.handover.State() == handover.Closing {
		c.exchange.Closing()
		c.planConference(c.conference.DropAll(event.CallEnded))
	}
	c.synchronizeAcknowledgements()
	c.synchronizeSuccessor()
}
