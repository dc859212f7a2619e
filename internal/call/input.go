package call

import (
	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// These are the inputs of a call, besides the ticks, SIP events, arrivals and commands of package leg.
// Any goroutine may post an input to the call's loop.
type (
	// invited is the first input of an incoming call.
	invited struct {
		invite *sip.Incoming
		trunk  *config.Trunk
	}
	// refused is the first input of an incoming call for which no RTP port was free.
	refused struct {
		invite *sip.Incoming
		why    error
	}
	// calledBack is the first input of a call-back.
	calledBack struct {
		trunk      *config.Trunk
		by         string
		offersText bool
		reply      reply
	}

	// ordered is an action from the API or the console.
	ordered struct {
		order event.Order
		reply reply
	}
	// pickedUp is a person's answer in a browser.
	pickedUp struct {
		handset leg.Handset
		by      string
		reply   reply
	}

	// msdStored says that an MSD is on disk.
	msdStored struct{ msd *event.MSD }
	// decoded says that an attempt of the modem's decoder has finished.
	decoded struct{ job exchange.Job }
	// placeFound brings a place for which the map was too slow.
	placeFound struct {
		at    msd.Position
		place *event.Place
	}
	// panicked brings a panic from a goroutine that works beside the loop.
	panicked struct {
		message string
		stack   []byte
	}
	// stopped says that the node is shutting down.
	stopped struct{}

	callBackTimedOut struct{}
	handBackTimedOut struct{}
	browserTimedOut  struct{ member *member }
)

// reply gives the result of an input to whoever waits for it.
type reply chan error

// handle is the only way into a call. It gives an input to the part that the input concerns,
// carries out the actions that follow, and publishes the status if that has changed.
func (c *call) handle(in leg.Input) {
	if t, isTick := in.(*leg.Tick); isTick {
		c.tick(*t)
		c.guard.run(c.publishStatus)
		return
	}
	result := errInternal
	c.stage(func() { result = c.dispatch(in) })
	if _, isPacket := in.(leg.Arrival); !isPacket { // The status after a packet can wait for the next tick.
		c.guard.run(c.publishStatus)
	}
	if r := replyOf(in); r != nil {
		r <- result
	}
}

var errInternal error = event.Refusal("the action failed; see the log")

// dispatch calls the handler of an input. It returns an error only for an input that has a reply.
func (c *call) dispatch(in leg.Input) error {
	switch in := in.(type) {
	case leg.Arrival:
		c.onArrival(in.Leg)
	case leg.SIPEvent:
		c.onSIPEvent(in.Leg, in.Event)
	case invited:
		c.onInvited(in.invite, in.trunk)
	case refused:
		c.switchboard.refuse(c.caller.Session, in.invite, sip.Unavailable, in.why)
	case calledBack:
		c.onCallBack(in.trunk, in.by, in.offersText)
	case ordered:
		return c.obey(in.order)
	case pickedUp:
		return c.answerInBrowser(in.handset, in.by)
	case leg.Command:
		c.onCommand(in)
	case msdStored:
		c.planExchange(c.exchange.Stored(in.msd))
	case decoded:
		c.planExchange(c.exchange.Decoded(in.job))
	case placeFound:
		c.onPlaceFound(in)
	case panicked:
		c.guard.note(in)
	case stopped:
		c.stop()
	case callBackTimedOut:
		c.onCallBackTimeout()
	case handBackTimedOut:
		c.handBack.timedOut = true
	case browserTimedOut:
		in.member.endIfNotConnected()
	}
	return nil
}

func replyOf(in leg.Input) reply {
	switch in := in.(type) {
	case calledBack:
		return in.reply
	case ordered:
		return in.reply
	case pickedUp:
		return in.reply
	}
	return nil
}

func (c *call) onSIPEvent(l leg.Leg, e sip.Event) {
	if l == c.caller {
		c.onCallerEvent(e)
		return
	}
	switch m := c.line.withLeg(l); {
	case m == nil || m.ended:
	case m.isParty():
		c.onPartyEvent(m, e)
	default:
		c.onOperatorEvent(m, e)
	}
}

func (invited) Input()          {}
func (refused) Input()          {}
func (calledBack) Input()       {}
func (ordered) Input()          {}
func (pickedUp) Input()         {}
func (msdStored) Input()        {}
func (decoded) Input()          {}
func (placeFound) Input()       {}
func (panicked) Input()         {}
func (stopped) Input()          {}
func (callBackTimedOut) Input() {}
func (handBackTimedOut) Input() {}
func (browserTimedOut) Input()  {}
