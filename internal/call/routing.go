package call

import (
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// router knows whom one call may ring. It converts the settings' targets to the handover's targets, and back.
type router struct {
	currentSettings func() *config.Config
	queues          *handover.Queues
	key             config.RouteKey // Its Kind is the one of the last plan.

	// plannedWith are the settings from which the last plan was made. They are nil before the first plan.
	plannedWith *config.Config
	targets     []config.Target
	handsBack   bool

	// destinations are all those that the handover has been given. The index is the handover.TargetID.
	destinations []destination
}

// replan returns a new plan for the handover, if the settings or the call's kind have changed since the last plan.
// A reload changes the settings, and an MSD may change the kind.
func (r *router) replan(kind event.Kind) (plan handover.Plan, changed bool) {
	settings := r.currentSettings()
	if settings == r.plannedWith && kind == r.key.Kind {
		return handover.Plan{}, false
	}
	r.plannedWith = settings
	r.key.Kind = kind
	r.targets = settings.TargetsFor(r.key)
	r.handsBack = settings.HandsBack(r.key)
	plan = handover.Plan{
		RingTimeout:  frames(settings.Operator.RingTimeout),
		QueueTimeout: frames(settings.Operator.QueueTimeout),
		Test:         kind == event.Test,
	}
	for _, target := range r.targets {
		plan.Targets = append(plan.Targets, r.addWith(settings, destination{Target: target}))
	}
	return plan, true
}

// add keeps a destination, and returns it in the form that the handover knows.
func (r *router) add(d destination) handover.Target { return r.addWith(r.currentSettings(), d) }

func (r *router) addWith(settings *config.Config, d destination) handover.Target {
	r.destinations = append(r.destinations, d)
	// A target that is meant only for test calls may be a machine. In a real call, it must therefore confirm.
	mayBeMachine := r.key.Kind != event.Test && !d.Console && settings.IsOnlyForTests(d.Target)
	target := handover.Target{
		ID:      handover.TargetID(len(r.destinations) - 1),
		Confirm: d.Confirm || mayBeMachine,
		Silence: frames(d.SilenceLimit()),
	}
	if _, isConfigured := settings.TargetNamed(d.Target.Name()); isConfigured {
		target.Queue = r.queues.ForTarget(d.Target.Name() + " via " + d.Server().String())
	}
	return target
}

func (r *router) destination(id handover.TargetID) destination { return r.destinations[id] }

// mayPickUp reports whether the call's route lets a person at the console answer the call.
func (r *router) mayPickUp() bool { return config.MayPickUp(r.targets) }

// redirect gives a member the settings of the target to which a 3xx has sent its leg.
//
// If that address is not a target, the leg gets the settings with which it was dialled.
// The leg then needs a confirmation if any of its addresses so far has needed one.
func (r *router) redirect(m *member, to sip.URI) handover.Target {
	settings := r.currentSettings()
	target, found := settings.FindTarget(m.dialled.Target, to)
	if !found {
		target = m.dialled.Target
		target.Confirm = target.Confirm || m.target.Confirm || settings.MayBeQueue(to)
	}
	m.retarget(distrustOutsider(settings, m, target))
	next := r.add(destination{Target: m.target})
	next.Elsewhere = true
	return next
}

// replace gives a member the settings of the party that has taken its leg over, by an INVITE with Replaces.
func (r *router) replace(m *member, by sip.Replaced) handover.Target {
	settings := r.currentSettings()
	m.retarget(distrustOutsider(settings, m, settings.ReplacingTarget(m.target, by.From, by.Contact)))
	next := r.add(destination{Target: m.target})
	next.Elsewhere = m.name != m.dialled.Name() || m.target.Confirm != m.dialled.Confirm
	return next
}

// distrustOutsider returns the target to which a member's leg has moved. If that is a contact that takes no calls,
// the leg needs a confirmation, because an interpreter's audio must not stop the search for an operator.
func distrustOutsider(settings *config.Config, m *member, to config.Target) config.Target {
	to.Confirm = to.Confirm || !m.dialled.isOutsider && settings.TakesNoCalls(to)
	return to
}

// referral returns the destination to which an operator's REFER transfers the caller.
func (r *router) referral(from *member, refer sip.Referred) destination {
	settings := r.currentSettings()
	to := settings.TransferTarget(from.target, refer.Target)
	return destination{Target: to, headers: refer.Headers, isOutsider: settings.TakesNoCalls(to)}
}

// recall returns the target at which an operator is rung for a caller whom that operator has parked.
func (r *router) recall(o *member) handover.Target {
	to := destination{Target: o.target, callee: event.Callee{User: o.person()}}
	if o.browser == nil && o.name == o.dialled.Name() {
		to.callee = o.dialled.callee
	}
	return r.add(to)
}

func frames(d config.Duration) pushpull.Frames { return pushpull.FramesIn(d.Std()) }
