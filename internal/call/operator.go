package call

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/keypad"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/sip"
)

// maxRedirects is how many 3xx in a row are followed.
const maxRedirects = 3

// operator is a leg to an operator.
type operator struct {
	leg.Leg
	browser     *leg.Browser // nil unless its target is the console
	id          handover.LegID
	target      config.Target
	dialled     config.Target // differs from target after a redirection or Replaces
	name        string        // of the target
	answeredAt  time.Time
	confirmedAt time.Time
	ended       bool
	gateway     exchange.Gateway
	keypad      keypad.Keypad
}

// person returns the name of the person who has answered, or "".
func (o *operator) person() string {
	if o.Leg == nil { // Its dialling has panicked.
		return ""
	}
	return o.Person()
}

func (o *operator) answered() bool { return !o.answeredAt.IsZero() }

// retarget gives the operator the settings of another target.
func (o *operator) retarget(target config.Target) {
	target.Gateway = o.dialled.Gateway // The session goes on as its INVITE began it.
	o.target = target
	o.name = target.Name()
	o.Media().Latch = config.Prefixes(target.Latch)
}

// operatorList are a call's legs to operators. Ended ones stay until sweep, so that the agenda can still name them.
type operatorList []*operator

// withID returns the leg of a name, or nil.
func (legs operatorList) withID(id handover.LegID) *operator {
	for _, o := range legs {
		if o.id == id {
			return o
		}
	}
	return nil
}

// legOf returns the leg that has an id, or nil.
func (legs operatorList) legOf(id handover.LegID) leg.Leg {
	if o := legs.withID(id); o != nil {
		return o.Leg
	}
	return nil
}

// withLeg returns the operator's leg that has a session, or nil.
func (legs operatorList) withLeg(l leg.Leg) *operator {
	for _, o := range legs {
		if o.Leg == l {
			return o
		}
	}
	return nil
}

func (legs *operatorList) removeEnded() {
	*legs = slices.DeleteFunc(*legs, func(o *operator) bool { return o.ended })
}

// bridged returns the leg that hears the caller, or nil.
func (c *call) bridged() *operator { return c.operators.withID(c.handover.Bridged()) }

func (c *call) dial(id handover.LegID, to destination, timeout time.Duration) {
	target := to.Target
	if target.Console {
		c.ringConsole(id, target)
		return
	}
	o := c.addOperator(id, target)
	offersText := c.text.OfferInInvite(o.name)
	summary := c.summary()
	priority := []sip.Header{{Name: "Priority", Value: "emergency"}}
	invitation := sip.Invitation{
		Target:      target.URI,
		Via:         target.Via,
		Credentials: target.Credentials(),
		Secure:      target.SRTP,
		Patience:    timeout,
		Redirects:   maxRedirects,
		EarlyMedia:  true,
		Caller:      summary.identity(c.switchboard.Settings().Operator.Display),
		Headers:     slices.Concat(priority, summary.headers(), c.invite.passed, to.headers),
		Hops:        c.invite.hops,
		Codec:       c.caller.Media().Negotiated.Codec,
		Referable:   true,
		TakesData:   target.Gateway,
	}
	if target.Gateway {
		invitation.Data = o.gateway.Invitation(c.exchange)
	}
	c.attach(o, c.loop.Dial(c.switchboard.agent, leg.Invitation{Invitation: invitation, Text: offersText}), offersText)
	o.Media().Latch = config.Prefixes(target.Latch)
}

func (c *call) addOperator(id handover.LegID, target config.Target) *operator {
	o := &operator{id: id, target: target, dialled: target, name: target.Name()}
	c.operators = append(c.operators, o)
	return o
}

// attach gives an operator its leg, and gives the leg to the parts that use its streams.
func (c *call) attach(o *operator, l leg.Leg, offersText bool) {
	o.Leg = l
	c.audio.AddOperator(l)
	c.text.AddOperator(l, offersText)
}

func (c *call) markAnswered(o *operator) {
	o.answeredAt = c.loop.Now()
	c.audio.OperatorAnswered(o.Leg)
}

func (c *call) markEnded(o *operator) {
	o.ended = true
	c.audio.RemoveOperator(o.Leg)
	c.text.RemoveOperator(o.Leg)
}

func (c *call) hangUp(o *operator) {
	c.markEnded(o)
	if o.Leg != nil { // It is nil if its dialling has panicked.
		o.HangUp()
	}
}

// onOperatorSignal makes an input of the handover of what happens on an operator's leg.
func (c *call) onOperatorSignal(o *operator, e sip.Event) {
	if o.ended {
		return
	}
	switch e := e.(type) {
	case sip.Progress:
		c.planHandover(c.handover.Progress(o.id, telephony.Status(e.Status)))
	case sip.MediaChanged:
		c.reportHold(o)
	case sip.Answered:
		c.markAnswered(o)
		c.reportHold(o)
		c.planHandover(c.handover.Answered(o.id))
	case sip.Redirected:
		c.handover.Redirected(o.id, c.router.redirect(o, e.Target))
	case sip.Replaced:
		c.planHandover(c.handover.Replaced(o.id, c.router.replace(o, e)))
	case sip.Pinged:
		c.planHandover(c.handover.Probed(o.id, telephony.Status(e.Status)))
	case sip.Info:
		if o == c.bridged() {
			c.planExchange(c.exchange.Control(e.Data.Control, o.name))
		}
	case sip.Key:
		if c.onKey(o, e.Key, keypad.ByINFO) {
			c.audio.SendKey(c.caller, e.Key)
		}
	case sip.Referred:
		c.planHandover(c.handover.Referred(o.id, c.router.referral(o, e)))
	case sip.ReferRefused:
		c.planHandover(c.handover.TransferRefused(o.id, telephony.Status(e.Status), e.Err))
	case sip.Ended:
		c.markEnded(o)
		c.planHandover(c.handover.Ended(o.id, endingOf(e)))
	}
}

// reportHold leaves early media out: that is often one-way, and no hold.
func (c *call) reportHold(o *operator) {
	if o.answered() {
		c.planHandover(c.handover.HoldChanged(o.id, o.Media().OnHold()))
	}
}
