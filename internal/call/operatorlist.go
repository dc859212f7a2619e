package call

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/keypad"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
)

// operator is one leg to an operator, with all that the call knows about that leg.
type operator struct {
	id      handover.LegID
	leg     leg.Leg      // It is nil if dialling the leg has panicked.
	browser *leg.Browser // The same leg if the target is the console, or else nil.

	dialled config.Target // The target that was dialled.
	target  config.Target // The target that has the leg now. A redirection or a Replaces changes it.
	name    string        // The name of target.

	answeredAt  time.Time
	confirmedAt time.Time
	ended       bool

	gateway exchange.Gateway
	keypad  keypad.Keypad
}

// person returns the name of the person who has answered, or "".
func (o *operator) person() string {
	if o.leg == nil {
		return ""
	}
	return o.leg.Person()
}

// answered reports whether the leg has been answered. A browser's leg is answered when its first audio arrives.
func (o *operator) answered() bool { return !o.answeredAt.IsZero() }

func (o *operator) isRingingBrowser() bool { return o.browser != nil && o.browser.IsRinging() }

// retarget gives the operator the settings of another target.
func (o *operator) retarget(target config.Target) {
	target.Gateway = o.dialled.Gateway // The session goes on as its INVITE began it.
	o.target = target
	o.name = target.Name()
	o.leg.Media().Latch = config.Prefixes(target.Latch)
}

// operatorList is the operators of one call. An operator whose leg has ended stays in the
// list until removeEnded, because an action on the agenda may still name that leg.
type operatorList []*operator

// add appends an operator who has no leg yet.
func (list *operatorList) add(id handover.LegID, target config.Target) *operator {
	o := &operator{id: id, dialled: target, target: target, name: target.Name()}
	*list = append(*list, o)
	return o
}

func (list *operatorList) removeEnded() {
	*list = slices.DeleteFunc(*list, func(o *operator) bool { return o.ended })
}

// withID returns the operator that the handover knows by an id, or nil.
func (list operatorList) withID(id handover.LegID) *operator {
	for _, o := range list {
		if o.id == id {
			return o
		}
	}
	return nil
}

// withLeg returns the operator that has a leg, or nil.
func (list operatorList) withLeg(l leg.Leg) *operator {
	for _, o := range list {
		if o.leg == l {
			return o
		}
	}
	return nil
}

// legOf returns the leg that the handover knows by an id, or nil.
func (list operatorList) legOf(id handover.LegID) leg.Leg {
	if o := list.withID(id); o != nil {
		return o.leg
	}
	return nil
}

// ringingBrowser returns the operator whose leg rings at the console, or nil.
func (list operatorList) ringingBrowser() *operator {
	for _, o := range list {
		if o.isRingingBrowser() {
			return o
		}
	}
	return nil
}

// answeredBrowser returns the last operator who has pressed Answer at the console and is still there, or nil.
func (list operatorList) answeredBrowser() *operator {
	for _, o := range slices.Backward(list) {
		if o.browser != nil && o.browser.IsAnswered() {
			return o
		}
	}
	return nil
}
