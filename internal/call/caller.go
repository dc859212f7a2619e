package call

import (
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/sip"
)

// onCallerEvent passes what happens on the caller's leg to the part that it concerns.
func (c *call) onCallerEvent(e sip.Event) {
	switch e := e.(type) {
	case sip.Answered:
		c.onCallBackAnswered(e)
	case sip.MediaChanged:
		c.planHandover(c.handover.HoldChanged(handover.Caller, c.caller.Media().OnHold()))
	case sip.Info:
		c.planExchange(c.exchange.Info(e.Data))
	case sip.Updated:
		c.planExchange(c.exchange.Updated(e.Data))
	case sip.InfoFailed:
		c.planExchange(c.exchange.InfoFailed(e.Status))
	case sip.Key:
		c.audio.SendCallerKey(c.scene(), e.Key)
	case sip.Pinged:
		c.planHandover(c.handover.Probed(handover.Caller, telephony.Status(e.Status)))
	case sip.Unconfirmed:
		if !c.audio.CallerHasSentRTP() { // With neither an ACK nor RTP, our 200 has not reached the caller.
			c.planHandover(c.handover.Abort(event.Vanished))
		}
	case sip.Ended:
		c.planHandover(c.handover.Ended(handover.Caller, endingOf(e)))
	}
}
