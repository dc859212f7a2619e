package call

import (
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// routing is whom a call may ring.
type routing struct {
	// The handover's plan was made from these.
	settings  *config.Config
	kind      event.Kind
	targets   []config.Target
	handsBack bool

	// destinations are all that the handover has been told of, by their handover.TargetID.
	destinations []destination
}

// destination is where a leg goes, with all that its INVITE needs.
type destination struct {
	config.Target
	headers []sip.Header // that a REFER has asked for
}

// currentRouteKey is what routes can tell about the call by now.
func (c *call) currentRouteKey() config.RouteKey {
	key := c.routeKey
	key.Kind = c.exchange.Kind()
	return key
}

// route gives the handover a new plan after a reload, or when an MSD has changed the call's kind.
func (c *call) route() {
	r := &c.routing
	settings, kind := c.switchboard.Settings(), c.exchange.Kind()
	if settings == r.settings && kind == r.kind {
		return
	}
	r.settings = settings
	r.kind = kind
	r.targets = settings.TargetsFor(c.currentRouteKey())
	r.handsBack = settings.HandsBack(c.currentRouteKey())
	plan := handover.Plan{
		RingTimeout:  frames(settings.Operator.RingTimeout),
		QueueTimeout: frames(settings.Operator.QueueTimeout),
		Test:         kind == event.Test,
	}
	for _, t := range r.targets {
		plan.Targets = append(plan.Targets, c.addDestination(settings, destination{Target: t}))
	}
	c.planHandover(c.handover.Route(plan))
}

// addDestination keeps a destination, and returns it as the handover knows it.
// A target that is meant only for tests may be a machine, so in a real call it must confirm.
func (c *call) addDestination(settings *config.Config, d destination) handover.Target {
	r := &c.routing
	r.destinations = append(r.destinations, d)
	mayBeMachine := r.kind != event.Test && !d.Console && settings.IsOnlyForTests(d.Target)
	target := handover.Target{
		ID:      handover.TargetID(len(r.destinations) - 1),
		Confirm: d.Confirm || mayBeMachine,
		Silence: frames(d.SilenceLimit()),
	}
	if _, isConfigured := settings.TargetNamed(d.Name()); isConfigured {
		target.Queue = c.switchboard.queue.ForTarget(d.Name() + " via " + d.Server().String())
	}
	return target
}

// refer takes an operator's request to transfer the caller.
func (c *call) refer(from *operator, to destination) {
	c.planHandover(c.handover.Referred(from.id, c.addDestination(c.switchboard.Settings(), to)))
}

// redirected gives a leg the settings of the target that it now rings. At any other address it has those that it began
// with, and still needs a confirmation if the target before did.
func (c *call) redirected(o *operator, to sip.URI) {
	settings := c.switchboard.Settings()
	target, found := settings.TargetAt(o.dialled, to)
	if !found {
		target = o.dialled
		target.Confirm = target.Confirm || o.target.Confirm || settings.MayBeQueue(to)
	}
	next := c.retarget(o, target)
	next.Elsewhere = true
	c.handover.Redirected(o.id, next)
}

// replaced gives a leg the settings of the party that has taken it over.
func (c *call) replaced(o *operator, by sip.Replaced) {
	target := c.switchboard.Settings().ReplacingTarget(o.target, by.From, by.Contact)
	next := c.retarget(o, target)
	next.Elsewhere = target.Name() != o.dialled.Name() || target.Confirm != o.dialled.Confirm
	c.planHandover(c.handover.Replaced(o.id, next))
}

// retarget gives a leg another target, and returns that as the handover knows it.
func (c *call) retarget(o *operator, target config.Target) handover.Target {
	target.Gateway = o.dialled.Gateway // the session goes on as its INVITE began it
	o.target = target
	o.name = target.Name()
	o.Media().Latch = config.Prefixes(target.Latch)
	return c.addDestination(c.switchboard.Settings(), destination{Target: target})
}

func frames(d config.Duration) pushpull.Frames { return pushpull.FramesIn(d.Std()) }
