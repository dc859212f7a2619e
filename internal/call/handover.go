package call

import (
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
	"example.com/psap-sip/pushpull"
)

// routing is what the handover's plan was made from.
type routing struct {
	settings *config.Config
	kind     event.Kind
	targets  []config.Target
}

// wait is the caller's wait for a person.
type wait struct {
	began   time.Time // zero while a person has the caller
	reached bool      // one has had the caller before
	// shown is began while the caller is waiting, and otherwise nil. Any goroutine may read it.
	shown atomic.Pointer[time.Time]
}

// ring begins the search for an operator, or the hand-back to a PBX that has its own.
func (c *call) ring() {
	if c.origin.CallBackOf == "" && c.board.Settings().HandsBack(c.line) {
		c.beginHandBack()
		return
	}
	c.route()
	c.carryOut(c.handover.Search())
}

// route gives the handover a new plan after a reload, or when an MSD has changed the call's kind.
func (c *call) route() {
	settings := c.board.Settings()
	if settings == c.routing.settings && c.line.Kind == c.routing.kind {
		return
	}
	c.routing = routing{settings, c.line.Kind, settings.TargetsFor(c.line)}
	plan := handover.Plan{
		RingTimeout:  frames(settings.Operator.RingTimeout),
		QueueTimeout: frames(settings.Operator.QueueTimeout),
		Test:         c.line.Kind == event.Test,
	}
	for _, t := range c.routing.targets {
		line := c.board.queue.Line(t.URI.String() + " via " + t.Server().String())
		plan.Targets = append(plan.Targets, handover.Target{Line: line, Confirm: t.Confirm, Silence: frames(t.SilenceLimit())})
	}
	c.carryOut(c.handover.Route(plan))
}

func frames(d config.Duration) pushpull.Frames { return pushpull.FramesIn(d.Std()) }

// carryOut does what the handover has decided. Nothing here may give that an input, which would overwrite the step.
func (c *call) carryOut(step handover.Step) {
	c.noteWait()
	for i := range step {
		a := &step[i]
		o := c.operators.find(a.Leg)
		patience := time.Duration(a.Patience) * media.FrameDuration
		switch a.Verb {
		case handover.Dial:
			c.dial(a.Leg, c.routing.targets[a.Target], patience, nil)
		case handover.Transfer:
			c.dial(a.Leg, c.board.Settings().Colleague(c.referral.from, c.referral.Target), patience, c.referral.Headers)
		case handover.HangUp:
			o.ended = true
			o.HangUp()
		case handover.Probe:
			c.probe(o, patience)
		case handover.Notify:
			o.Transferred(a.Status)
		case handover.Report:
			c.report(a, o)
		case handover.Reach:
			c.reach(o)
		case handover.End:
			c.end(a.Outcome)
		}
	}
}

// probe asks after an operator's leg, or the caller's if that is nil.
func (c *call) probe(o *operatorLeg, patience time.Duration) {
	if o == nil {
		c.vehicle.Ping(patience)
		return
	}
	o.Ping(patience)
}

func (c *call) report(a *handover.Action, o *operatorLeg) {
	e := describe(a.Event, a.Outcome)
	if o != nil {
		e.Target = o.name()
	}
	if startsWait(a) {
		e.Elapsed = c.wait.elapsed()
	}
	switch a.Event {
	case event.Waiting:
		e.Target = c.routing.targets[a.Target].URI.String()
	case event.AudioLost, event.AudioRestored:
		e.Side = event.OperatorSide
		if a.Leg == handover.Caller {
			e.Side = event.CallerSide
		}
	default:
	}
	c.emit(e)
	if a.Event == event.OperatorConnected {
		c.forwardMSD()
	}
}

// startsWait reports whether an event may be the one from which the records show the caller as waiting.
func startsWait(a *handover.Action) bool {
	return a.Event == event.OperatorLeft || a.Event == event.OperatorQueued || a.Event == event.AudioLost && a.Leg != handover.Caller
}

func describe(what event.Type, o handover.Outcome) event.Event {
	e := event.Event{Type: what, Reason: o.Reason, Status: o.Status, Cause: o.Cause.String(), Unconfirmed: o.Unconfirmed, Unattended: o.Unattended}
	if o.Err != nil {
		e.Error = o.Err.Error()
	}
	return e
}

// reach takes the news that a person attends the caller.
func (c *call) reach(o *operatorLeg) {
	at := o.answeredAt
	if o.target.Confirm {
		at = time.Now()
	}
	if !c.wait.reached && c.origin.CallBackOf == "" {
		c.board.Reached(at.Sub(c.began))
	}
	c.wait.began, c.wait.reached = time.Time{}, true
	c.reachedBoth()
}

// noteWait keeps the wait current. A leg that answers and is never attended does not begin it anew.
func (c *call) noteWait() {
	w, waiting := &c.wait, c.handover.Waiting()
	if waiting == (w.shown.Load() != nil) {
		return
	}
	if !waiting {
		w.shown.Store(nil)
		return
	}
	if w.began.IsZero() {
		w.began = time.Now()
	}
	w.shown.Store(new(w.began))
}

func (w *wait) elapsed() event.Milliseconds {
	if w.began.IsZero() {
		return 0
	}
	return event.In(time.Since(w.began))
}

// noteAcknowledgements tells the handover whether the vehicle would miss something if the call ended now.
func (c *call) noteAcknowledgements() {
	answerPending := !c.answered && c.origin.CallBackOf == ""
	clearingDown := c.clearing && c.inband.transmitting()
	confirming := c.course.State() == pushpull.Acknowledging && !c.handBack.overdue
	acknowledging := answerPending || clearingDown || confirming
	c.carryOut(c.handover.Acknowledging(acknowledging))
	c.finishHandBack(acknowledging)
}
