package call

import (
	"fmt"
	"runtime/debug"
	"sync"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/media"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

// storeWait is how long an acknowledgement waits for its MSD to reach the
// disk. With the tick on which the wait ends, it makes 200 ms.
const storeWait = 200*time.Millisecond - media.FrameDuration

// call is one caller's time with us.
type call struct {
	id     event.CallID
	board  *Switchboard
	origin event.Origin
	line   config.Line
	loop   *leg.Loop
	passed []sip.Header // from the trunk's INVITE to the operator's
	hops   sip.Hops     // that it has made, with ours
	began  time.Time

	course   *pushpull.Machine // gets the MSD
	handover *handover.Machine // gets the caller to a person

	vehicle   *leg.Leg
	inband    inband       // inband.go
	data      data         // data.go
	routing   routing      // handover.go
	wait      wait         // handover.go
	operators operatorLegs // operator.go
	referral  referral     // operator.go
	handBack  handBack     // handback.go
	audio     audio        // audio.go

	answered bool
	clearing bool
	over     bool
	calledBy string // who asked for this call-back, until it has reached both ends
}

func newCall(b *Switchboard, origin event.Origin, line config.Line) *call {
	origin.Node = b.Node
	timers := b.Settings().Timers
	c := &call{
		id: event.NewID[event.CallID](), board: b, origin: origin, line: line, loop: leg.NewLoop(b.Ports),
		began: time.Now(), handover: b.queue.Join(),
		course: pushpull.New(origin.Mode, pushpull.Timers{T4: frames(timers.T4), SyncWait: frames(timers.SyncWait), T8: frames(timers.T8)}),
	}
	c.loop.Recover = c.survive
	if !c.plugModem() {
		c.course.Deactivate()
	}
	return c
}

// incoming takes the INVITE. If that brought a valid MSD the operator rings at
// once; otherwise c.course decides, as the modem reports (inband.go) and the
// clock ticks (audio.go). Each of its decisions goes through follow. From the
// first ring to the end c.handover decides, and handover.go carries that out.
func (c *call) incoming(in *sip.Incoming, trunk *config.Trunk) {
	c.data.since, c.data.byINFO = time.Now(), in.TakesData
	c.passed, c.hops = passedHeaders(in, c.board.Settings().Operator.PassHeaders), in.Hops+1
	c.emit(event.Event{Type: event.Answered, Origin: c.origin, Kind: c.line.Kind})
	valid := false
	answer := sync.OnceFunc(func() {
		c.answered = true
		c.vehicle.Answer(sip.Answer{
			Port: c.vehicle.Stream.Port(), Data: acknowledgement(in.Data.MSD, valid),
			TakesData: in.TakesData || in.Data.MSD != nil, Headers: []sip.Header{{Name: idHeader, Value: string(c.id)}},
			Credentials: trunk.Credentials(), Realm: config.Prefixes(trunk.Addresses),
		})
		c.carryOut(c.handover.Answered(handover.Caller))
		c.noteAcknowledgements()
	})
	c.loop.After(storeWait, answer) // whatever becomes of the MSD
	if valid = c.takeData(in.Data, answer); valid {
		c.follow(c.course.MSDBySIP())
		return
	}
	answer()
	c.follow(c.course.Answered())
}

// follow carries out a decision of the call's course.
func (c *call) follow(step pushpull.Step) {
	if step.Fallback != "" {
		c.emit(event.Event{Type: event.Fallback, Reason: event.Reason(step.Fallback)})
		c.requestFailed(event.Event{Reason: event.Reason(step.Fallback)})
	}
	if step.Operator {
		c.ring()
	}
	c.inband.command(step.Modem)
	c.noteAcknowledgements()
}

func (c *call) fromVehicle(e sip.Event) {
	switch e := e.(type) {
	case sip.Answered:
		c.calledBack(e)
	case sip.Info:
		c.vehicleInfo(e.Data)
	case sip.InfoFailed:
		c.infoFailed(e.Status)
	case sip.Key:
		if o := c.bridged(); o != nil {
			c.relayKey(o.Leg, e.Key)
		}
	case sip.Pinged:
		c.carryOut(c.handover.Probed(handover.Caller, e.Status))
	case sip.Unconfirmed:
		if c.vehicle.Stream.Stats().LastHeard.IsZero() { // neither ACK nor audio: the answer never arrived
			c.abort(event.Reason(sip.Vanished))
		}
	case sip.Ended:
		c.carryOut(c.handover.Ended(handover.Caller, e))
	}
}

// abort ends the call at once.
func (c *call) abort(reason event.Reason) {
	c.carryOut(c.handover.Abort(reason))
	if reason == event.Shutdown {
		c.vehicle.HangUp() // a hand-back may still be waiting for its ACK
	}
}

// end hangs up on the caller. The loop returns when all legs have ended.
func (c *call) end(outcome handover.Outcome) {
	if c.over {
		return
	}
	e := describe(event.Ended, outcome)
	e.VoiceBlocked = event.In(c.audio.blocked)
	if !c.answered && c.origin.CallBackOf != "" { // the earlier call still has its flag
		e.Unattended = false
	}
	if stream := c.vehicle.Stream; stream != nil {
		e.Packets = event.Packets{Received: stream.Stats().Received, Lost: stream.Stats().Lost}
	}
	c.audio.tape.Close()
	c.emit(e)
	c.over = true
	if e.Reason == event.HandedBack {
		c.vehicle.Leave(c.eCallHeaders())
	} else {
		c.vehicle.HangUp()
	}
}

// survive takes the modem off a call after a panic, and gets the caller an operator.
func (c *call) survive() {
	fault := recover()
	if fault == nil {
		return
	}
	c.board.Log.Error("panic in a call", "call", c.id, "panic", fault, "stack", string(debug.Stack()))
	c.loop.Post(func() { // as this may be a decoder's goroutine
		if c.inband.modem != nil {
			c.inband.unplug()
			c.emit(event.Event{Type: event.ModemError, Error: fmt.Sprint("internal fault: ", fault)})
		}
		c.follow(c.course.ModemError())
	})
}

func (c *call) emit(e event.Event) {
	if !c.over {
		c.board.Publish(e.Stamp(c.id), nil)
	}
}

// keep emits an event, and calls then on the loop once that is on disk or storeWait has passed.
func (c *call) keep(e event.Event, then func()) {
	if then == nil || c.over {
		c.emit(e)
		return
	}
	once := sync.OnceFunc(then)
	c.loop.After(storeWait, once)
	c.board.Publish(e.Stamp(c.id), func() { c.loop.Post(once) })
}
