package call

import (
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

const (
	// callBackTimeout is how long a vehicle or a phone that we call may ring.
	callBackTimeout = time.Minute
	callBackMode    = pushpull.Pull
)

func (c *call) isCallBack() bool { return c.origin.CallBackOf != "" }

// onCallBack begins a call-back. It rings the caller and an operator at the same time, so that neither waits for the other.
func (c *call) onCallBack(trunk *config.Trunk, by string, offersText bool) {
	c.callBackBy = by
	c.addToEarlierCall(event.Event{Type: event.Acted, Action: event.CallBack, By: by})
	c.emit(event.Event{Type: event.Calling, Origin: c.origin, Kind: c.exchange.Kind(), By: by})
	invitation := trunk.CallBack(c.origin.Caller, c.origin.PhoneContext)
	invitation.Acknowledges = true
	invitation.Late = c.lateData.receive
	c.setCaller(c.loop.Dial(c.switchboard.agent, leg.Invitation{Invitation: invitation, Text: offersText}), trunk)
	if offersText {
		c.text.Expect()
	}
	c.ring()
	c.loop.After(callBackTimeout, callBackTimedOut{})
}

func (c *call) onCallBackTimeout() {
	if !c.exchange.Answered() {
		c.planHandover(c.handover.Abort(event.NoAnswer))
	}
}

func (c *call) onCallBackAnswered(e sip.Answered) {
	c.emit(event.Event{Type: event.Answered, Codec: event.CodecOf(c.caller.Media().Negotiated.Codec)})
	c.planHandover(c.handover.Answered(handover.Caller))
	c.planExchange(c.exchange.CalledBack(e.Data, e.TakesData))
}

// unflagEarlierCall clears the flag of the call that this call-back returns. It does nothing in any other call.
func (c *call) unflagEarlierCall() {
	if c.isCallBack() {
		c.addToEarlierCall(event.Event{Type: event.Handled, By: c.callBackBy})
	}
}

func (c *call) addToEarlierCall(e event.Event) {
	c.switchboard.Publish(e.StampAt(c.origin.CallBackOf, c.loop.Now()), nil)
}
