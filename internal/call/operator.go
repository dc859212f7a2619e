package call

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/leg"
	"example.com/psap-sip/media"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

const (
	// How long a target may leave our INVITE without any response, when there are others and when it is the only one.
	briefPatience, fullPatience = 2 * time.Second, 8 * time.Second
	// The pause between two rounds of the targets grows by a second each time, up to this.
	maxPause = 5 * time.Second

	// blindTransfer is how long after a failed transfer a BYE may still mean "I have passed it on".
	blindTransfer = 5 * time.Second

	// An operator's leg is probed after so long without RTP, or the longer time if none is expected.
	silenceLimit, heldLimit = 5 * time.Second, 30 * time.Second
	probePatience           = 4 * time.Second
)

// operators is the search for an operator, and its result.
type operators struct {
	connected *desk
	ringing   *desk
	round     []config.Target // still to try
	rounds    int
	searching bool
	held      bool // there are no targets
}

// desk is a leg to an operator.
type desk struct {
	*leg.Leg
	target  config.Target
	has     *msd.MSD // the latest that it was sent
	keys    string   // the last that were pressed
	press   uint32
	checked time.Time
	misled  time.Time // when its last transfer failed
}

func (d *desk) name() string { return d.target.URI.String() }

func (d *desk) leg() *leg.Leg {
	if d == nil {
		return nil
	}
	return d.Leg
}

func (o *operators) hangUp() {
	for _, d := range []*desk{o.connected, o.ringing} {
		if d != nil {
			d.HangUp()
		}
	}
	*o = operators{}
}

// ring begins the search, unless it is under way or over. It goes on until an operator answers or the caller hangs up.
func (c *call) ring() {
	if o := &c.operator; !o.searching && o.connected == nil {
		o.searching, o.round, o.rounds = true, nil, 0
		c.nextTarget()
	}
}

func (c *call) nextTarget() {
	o := &c.operator
	if c.over || c.clearing {
		return
	}
	targets := c.board.Settings().TargetsFor(c.line) // a reload reaches calls that are waiting
	if len(o.round) == 0 {
		o.round = targets
		o.rounds++
	}
	if len(o.round) == 0 {
		if !o.held {
			c.emit(event.Event{Type: event.Held})
		}
		o.held = true
		c.loop.After(time.Second, c.nextTarget)
		return
	}
	target, patience := o.round[0], fullPatience
	if o.round, o.held = o.round[1:], false; len(targets) > 1 {
		patience = briefPatience
	}
	c.dial(target, patience, nil)
}

func (c *call) dial(target config.Target, patience time.Duration, extra []sip.Header) {
	d := &desk{target: target, has: c.data.latest}
	invitation := sip.Invitation{
		Target: target.URI, Via: target.Via, Credentials: target.Credentials(), Secure: target.SRTP, Patience: patience,
		Caller: sip.Identity{Number: c.origin.Caller, Name: c.origin.Name}, Headers: slices.Concat(c.headers(), extra),
		Codec: c.vehicle.Media.Codec, Referable: true, TakesData: target.Gateway,
	}
	if target.Gateway {
		invitation.Data = c.body()
	}
	d.Leg = c.loop.Dial(c.board.agent, invitation, func(e sip.Event) { c.fromOperator(d, e) })
	c.operator.ringing = d
	c.emit(event.Event{Type: event.OperatorRinging, Target: d.name()})
	c.loop.After(c.board.Settings().Operator.RingTimeout.Std(), func() {
		if c.operator.ringing == d {
			d.HangUp()
			c.missed(event.Event{Reason: event.NoAnswer})
		}
	})
}

func (c *call) fromOperator(d *desk, e sip.Event) {
	switch d {
	case c.operator.ringing:
		switch e := e.(type) {
		case sip.Answered:
			c.connect()
		case sip.Ended:
			c.missed(failure(e))
		}
	case c.operator.connected:
		switch e := e.(type) {
		case sip.Info:
			c.operatorControl(e.Data.Control)
		case sip.Key:
			c.relayKey(c.vehicle, e.Key)
			c.pressed(e.Key)
		case sip.Referred:
			c.transfer(e)
		case sip.Ended:
			c.left(e)
		}
	}
}

// connect puts the desk that was ringing through, in place of any that transfers the call to it.
func (c *call) connect() {
	o := &c.operator
	if old := o.connected; old != nil {
		old.Transferred(sip.OK)
		old.HangUp()
		c.emit(event.Event{Type: event.OperatorLeft, Target: old.name(), Reason: event.Transferred})
	}
	*o = operators{connected: o.ringing}
	o.connected.checked = time.Now()
	o.connected.Stream.SetPatience(media.VoicePatience)
	c.emit(event.Event{Type: event.OperatorConnected, Target: o.connected.name()})
	c.forwardMSD()
	c.reachedBoth()
}

// missed goes on after the desk that was ringing has failed.
func (c *call) missed(e event.Event) {
	o := &c.operator
	e.Type, e.Target, o.ringing = event.OperatorFailed, o.ringing.name(), nil
	switch c.emit(e); {
	case o.connected != nil:
		if e.Status == 0 {
			e.Status = sip.Unavailable
		}
		o.connected.Transferred(e.Status)
		o.connected.misled = time.Now()
	case !o.searching: // whoever transferred the call has gone
		c.ring()
	case len(o.round) > 0:
		c.nextTarget()
	default:
		c.loop.After(min(time.Duration(o.rounds)*time.Second, maxPause), c.nextTarget)
	}
}

// left takes the end of the connected desk's leg. Only an operator who hangs up ends the call.
func (c *call) left(e sip.Ended) {
	o := &c.operator
	if e.Cause == sip.HungUp && o.ringing == nil && time.Since(o.connected.misled) > blindTransfer {
		if !c.clearing { // or the vehicle would miss its clear-down
			c.end(event.Event{Reason: event.OperatorHungUp})
		}
		return
	}
	c.emit(event.Event{Type: event.OperatorLeft, Target: o.connected.name(), Reason: event.Reason(e.Cause)})
	if o.connected = nil; o.ringing == nil {
		c.ring()
	}
}

// transfer rings a colleague. The operator keeps the caller until that one answers.
func (c *call) transfer(e sip.Referred) {
	from := c.operator.connected.target
	to := from
	to.URI = e.Target
	switch host := e.Target.Host(); {
	case host == "": // a number, which only the operator's own PBX can route
		to.Via = from.Server()
	case from.Via.IsZero() && host != from.URI.Host():
		to.Login = config.Login{} // that is for one server only
	}
	c.dial(to, fullPatience, e.Headers)
}

// watch probes a desk whose audio has stopped. If nobody is there, its session ends and the caller rings again.
func (d *desk) watch(now time.Time) {
	heard, limit := d.Stream.Stats().LastHeard, silenceLimit
	if heard.IsZero() || !d.Media.Receive {
		limit = heldLimit
	}
	if now.Sub(heard) > limit && now.Sub(d.checked) > limit {
		d.checked = now
		d.Probe(probePatience)
	}
}
