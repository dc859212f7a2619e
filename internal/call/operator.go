package call

import (
	"example.com/psap-sip/internal/call/keypad"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/sip"
)

// bridged returns the operator who has the caller, or nil.
func (c *call) bridged() *member { return c.line.operator(c.handover.Bridged()) }

// isOnTheLine reports whether a member is the operator who has the caller, or a party that has joined.
func (c *call) isOnTheLine(m *member) bool { return m == c.bridged() || m.isParty() && m.answered() }

// onOperatorEvent passes what happens on an operator's leg to the part that it concerns.
func (c *call) onOperatorEvent(o *member, e sip.Event) {
	switch e := e.(type) {
	case sip.Progress:
		c.planHandover(c.handover.Progress(o.id, telephony.Status(e.Status)))
	case sip.MediaChanged:
		c.reportHold(o)
	case sip.Answered:
		c.line.markAnswered(o)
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
		c.onControl(o, e.Data.Control)
	case sip.Key:
		if c.onKey(o, e.Key, keypad.ByINFO) {
			c.audio.SendKey(c.scene(), c.caller, e.Key)
		}
	case sip.Referred:
		c.transfer(o, c.router.referral(o, e))
	case sip.ReferRefused:
		c.planHandover(c.handover.TransferRefused(o.id, telephony.Status(e.Status), e.Err))
	case sip.Ended:
		c.line.markEnded(o)
		c.planHandover(c.handover.Ended(o.id, endingOf(e)))
	}
}

// reportHold tells the handover whether a leg is on hold. It ignores a leg that has
// not been answered, because early media is often one-way without being a hold.
func (c *call) reportHold(o *member) {
	if o.answered() {
		c.planHandover(c.handover.HoldChanged(o.id, o.leg.Media().OnHold()))
	}
}
