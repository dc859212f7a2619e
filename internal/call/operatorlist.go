package call

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/call/audio"
	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/keypad"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/call/rtt"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/sip"
)

// operator is one leg to an operator, with all that the call knows about that leg.
type operator struct {
	id      handover.LegID
	leg     leg.Leg      // It is nil if dialling the leg has panicked.
	browser *leg.Browser // The same leg if the target is the console, or else nil.

	dialled config.Target // The target that was dialled.
	target  config.Target // The target that has the leg now. A redirection or a Replaces changes it.
	name    string        // The name of target. It is kept because the status needs it after each input.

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

// operatorList is the operators of one call. It makes and ends their legs, and tells the audio and the text of each change.
//
// An operator whose leg has ended stays in the list until removeEnded, because an action on the agenda may still name that leg.
type operatorList struct {
	loop  *leg.Loop
	audio *audio.Bridge
	text  *rtt.Conversation
	all   []*operator
}

// add appends an operator who has no leg yet.
func (list *operatorList) add(id handover.LegID, target config.Target) *operator {
	o := &operator{id: id, dialled: target, target: target, name: target.Name()}
	list.all = append(list.all, o)
	return o
}

// dial gives an operator a SIP leg.
func (list *operatorList) dial(o *operator, agent *sip.Agent, invitation sip.Invitation) {
	offersText := list.text.OfferInInvite(o.name)
	l := list.loop.Dial(agent, leg.Invitation{Invitation: invitation, Text: offersText})
	l.Media().Latch = config.Prefixes(o.target.Latch)
	list.attach(o, l, offersText)
}

// addBrowser appends an operator who has a leg to the console.
func (list *operatorList) addBrowser(id handover.LegID, target config.Target) *operator {
	o := list.add(id, target)
	o.browser = list.loop.NewBrowser()
	list.attach(o, o.browser, false)
	return o
}

func (list *operatorList) attach(o *operator, l leg.Leg, offersText bool) {
	o.leg = l
	list.audio.AddOperator(l)
	list.text.AddOperator(l, offersText)
}

// ringConsole appends an operator whose leg rings at the console. The leg fails at once if the console is not staffed.
func (list *operatorList) ringConsole(id handover.LegID, target config.Target, isStaffed bool) {
	o := list.addBrowser(id, target)
	if isStaffed {
		o.browser.Ring()
	} else {
		o.browser.RejectAsUnstaffed()
	}
}

// stopRingingEmptyConsole ends the legs that ring at the console, if nobody is available there.
func (list *operatorList) stopRingingEmptyConsole(isStaffed func() bool) {
	for _, o := range list.all {
		if o.isRingingBrowser() && !isStaffed() {
			o.browser.RejectAsUnstaffed()
		}
	}
}

func (list *operatorList) markAnswered(o *operator) {
	o.answeredAt = list.loop.Now()
	list.audio.Answered(o.leg)
}

func (list *operatorList) markEnded(o *operator) {
	o.ended = true
	list.audio.Remove(o.leg)
	list.text.RemoveOperator(o.leg)
}

func (list *operatorList) hangUp(o *operator) {
	defer list.markEnded(o) // A panic in one of the parts must not keep the BYE from leaving.
	if o.leg != nil {
		o.leg.HangUp()
	}
}

func (list *operatorList) removeEnded() {
	list.all = slices.DeleteFunc(list.all, func(o *operator) bool { return o.ended })
}

// withID returns the operator that the handover knows by an id, or nil.
func (list *operatorList) withID(id handover.LegID) *operator {
	for _, o := range list.all {
		if o.id == id {
			return o
		}
	}
	return nil
}

// withLeg returns the operator that has a leg, or nil.
func (list *operatorList) withLeg(l leg.Leg) *operator {
	for _, o := range list.all {
		if o.leg == l {
			return o
		}
	}
	return nil
}

// legOf returns the leg that the handover knows by an id, or nil.
func (list *operatorList) legOf(id handover.LegID) leg.Leg {
	if o := list.withID(id); o != nil {
		return o.leg
	}
	return nil
}

// ringingBrowser returns the operator whose leg rings at the console, or nil.
func (list *operatorList) ringingBrowser() *operator {
	for _, o := range list.all {
		if o.isRingingBrowser() {
			return o
		}
	}
	return nil
}

// answeredBrowser returns the last operator who has pressed Answer at the console and is still there, or nil.
func (list *operatorList) answeredBrowser() *operator {
	for _, o := range slices.Backward(list.all) {
		if o.browser != nil && o.browser.IsAnswered() {
			return o
		}
	}
	return nil
}
