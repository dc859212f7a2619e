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
	c.earlier = earlierCall{id: c.origin.CallBackOf, returnedBy: by, publish: c.switchboard.Publish}
	c.earlier.noteCallBack(c.loop.Now())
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

// earlierCall is the record of the call that a call-back returns.
type earlierCall struct {
	id         event.CallID
	returnedBy string // The user who has asked for the call-back.
	publish    func(e event.Event, stored func())
}

// noteCallBack records that the call-back has begun.
func (c earlierCall) noteCallBack(now time.Time) {
	e := event.Event{Type: event.Acted, Action: event.CallBack, By: c.returnedBy}
	c.publish(e.StampAt(c.id, now), nil)
}

// unflag clears the flag, once the occupant has heard a person in the call-back.
func (c earlierCall) unflag(now time.Time) {
	e := event.Event{Type: event.Handled, By: c.returnedBy}
	c.publish(e.StampAt(c.id, now), nil)
}
