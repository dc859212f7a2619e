package call

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/keypad"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/sip"
)

// maxRedirects is how many 3xx responses in a row are followed.
const maxRedirects = 3

// bridged returns the operator who has the caller, or nil.
func (c *call) bridged() *operator { return c.operators.withID(c.handover.Bridged()) }

// dial rings a destination. The timeout is for the first response to the INVITE.
func (c *call) dial(id handover.LegID, to destination, timeout time.Duration) {
	target := to.Target
	if target.Console {
		c.operators.ringConsole(id, target, c.switchboard.Staffed())
		return
	}
	o := c.operators.add(id, target)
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
	c.operators.dial(o, c.switchboard.agent, invitation)
}

// onOperatorEvent passes what happens on an operator's leg to the part that it concerns.
func (c *call) onOperatorEvent(o *operator, e sip.Event) {
	if o.ended {
		return
	}
	switch e := e.(type) {
	case sip.Progress:
		c.planHandover(c.handover.Progress(o.id, telephony.Status(e.Status)))
	case sip.MediaChanged:
		c.reportHold(o)
	case sip.Answered:
		c.operators.markAnswered(o)
		c.reportHold(o)
		c.planHandover(c.handover.Answered(o.id))
	case sip.Redirected:
		c.handover.Redirected(o.id, c.router.redirect(o, e.Target))
	case sip.Replaced:
		c.text.ChangePerson(o.leg)
		c.planHandover(c.handover.Replaced(o.id, c.router.replace(o, e)))
	case sip.Pinged:
		c.planHandover(c.handover.Probed(o.id, telephony.Status(e.Status)))
	case sip.Info:
		if o == c.bridged() {
			c.planExchange(c.exchange.Control(e.Data.Control, o.name))
		}
	case sip.Key:
		if c.onKey(o, e.Key, keypad.ByINFO) {
			c.audio.SendKey(c.scene(), c.caller, e.Key)
		}
	case sip.Referred:
		c.planHandover(c.handover.Referred(o.id, c.router.referral(o, e)))
	case sip.ReferRefused:
		c.planHandover(c.handover.TransferRefused(o.id, telephony.Status(e.Status), e.Err))
	case sip.Ended:
		c.operators.markEnded(o)
		c.planHandover(c.handover.Ended(o.id, endingOf(e)))
	}
}

// reportHold tells the handover whether a leg is on hold. It ignores a leg that has
// not been answered, because early media is often one-way without being a hold.
func (c *call) reportHold(o *operator) {
	if o.answered() {
		c.planHandover(c.handover.HoldChanged(o.id, o.leg.Media().OnHold()))
	}
}
