package call

import (
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

const (
	// trunkPatience is how long a trunk may leave a call-back's INVITE without any response.
	trunkPatience = 8 * time.Second
	// callBackLimit is how long a vehicle or a phone that we call may ring.
	callBackLimit = time.Minute
	callBackMode  = pushpull.Pull
)

// act carries out an action, and records who asked for it.
func (c *call) act(action event.Action, by string) error {
	if refusal := c.objection(action); refusal != "" {
		return refusal
	}
	if action == event.Attend {
		return c.attend(by)
	}
	c.emit(event.Event{Type: event.Acted, Action: action, By: by})
	switch action {
	case event.RequestMSD:
		c.requestMSD()
	case event.ClearDown:
		c.clearDown()
	case event.Start:
		step, _ := c.course.Request()
		c.data.since = time.Now()
		c.follow(step)
	case event.Stop:
		c.follow(c.course.Stop())
	case event.Activate:
		c.plugModem()
		c.follow(c.course.Activate())
	case event.Deactivate:
		c.follow(c.course.Deactivate())
	case event.Attend, event.CallBack: // that is the switchboard's, as it makes a new call
	}
	return nil
}

func (c *call) attend(by string) error {
	step, err := c.handover.Attend()
	if err == nil {
		c.emit(event.Event{Type: event.Acted, Action: event.Attend, By: by})
		c.carryOut(step)
	}
	return err
}

// objection returns why an action cannot be taken now, or "".
func (c *call) objection(action event.Action) event.Refusal {
	needsModem := action == event.Start || action == event.RequestMSD && !c.data.byINFO
	switch {
	case c.over:
		return event.ErrNotLive
	case c.clearing:
		return "the call is being cleared down"
	case c.handover.State() == handover.Closing:
		return "the call is ending"
	case !c.answered && action != event.ClearDown && action != event.Attend:
		return "the call has not been answered yet"
	case c.board.Tables == nil && (needsModem || action == event.Activate):
		return "this endpoint has no in-band modem (modem.tables is none)"
	case needsModem && c.course.State() == pushpull.Inactive:
		return event.Refusal(pushpull.ErrInactive.Error())
	}
	return ""
}

// clearDown tells an in-band vehicle not to redial, and then hangs up.
func (c *call) clearDown() {
	c.clearing = true
	if c.inband.spoken && c.course.State() != pushpull.Inactive {
		c.course.Stop() // its timers have nothing more to wait for
		c.inband.modem.SendHlack(clearDownAck)
	}
	c.noteAcknowledgements()
	c.carryOut(c.handover.Release(event.ClearedDown))
}

// callBack rings the vehicle and an operator together, so that neither waits for the other's ringing.
func (c *call) callBack(trunk *config.Trunk, by string) {
	c.calledBy = by
	c.board.Publish(event.Event{Type: event.Acted, Action: event.CallBack, By: by}.Stamp(c.origin.CallBackOf), nil)
	c.emit(event.Event{Type: event.Calling, Origin: c.origin, Kind: c.line.Kind, By: by})
	c.vehicle = c.loop.Dial(c.board.agent, sip.Invitation{
		Target: trunk.URI.WithLocalNumber(c.origin.Caller, c.origin.PhoneContext), Caller: sip.Identity{Number: trunk.CallerID},
		Headers:   []sip.Header{{Name: "Priority", Value: "psap-callback"}}, // RFC 7090
		TakesData: true, Secure: trunk.SRTP, Credentials: trunk.Credentials(), Patience: trunkPatience,
	}, c.fromVehicle)
	c.vehicle.Latch = config.Prefixes(trunk.Latch)
	c.ring()
	c.loop.After(callBackLimit, func() {
		if !c.answered {
			c.abort(event.NoAnswer)
		}
	})
}

func (c *call) calledBack(e sip.Answered) {
	c.answered, c.data.byINFO, c.data.since = true, e.TakesData, time.Now()
	c.emit(event.Event{Type: event.Answered})
	c.carryOut(c.handover.Answered(handover.Caller))
	if !c.takeData(e.Data, nil) && c.objection(event.RequestMSD) == "" {
		c.requestMSD()
	}
	c.reachedBoth()
}

// reachedBoth settles the earlier call once its call-back has a person and the caller.
func (c *call) reachedBoth() {
	if c.calledBy != "" && c.answered && c.handover.State() == handover.Attended {
		c.board.Publish(event.Event{Type: event.Handled, By: c.calledBy}.Stamp(c.origin.CallBackOf), nil)
		c.calledBy = ""
	}
}
