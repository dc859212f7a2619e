package call

import (
	"cmp"

	"example.com/psap-sip/internal/call/audio"
	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/call/rtt"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/sip"
)

// call is one caller's time with us.
type call struct {
	id          event.CallID
	switchboard *Switchboard
	loop        *leg.Loop
	origin      event.Origin
	published   event.Status // with its last event
	ended       bool
	stopping    bool // the node does not wait for it
	guard       guard
	agenda      agenda

	exchange *exchange.Machine // gets the MSD; exchange.go does what it says
	handover *handover.Machine // gets the caller a person; handover.go does what it says
	audio    *audio.Bridge     // decides who hears what, and moves the sound
	text     rtt.Conversation  // relays and records what is typed

	caller        *leg.SIP
	operators     operatorList
	invite        invite
	router        router
	wait          wait
	lateData      *lateData
	handBack      handBack
	acknowledging bool         // as the handover was last told
	place         *event.Place // of the latest MSD, or nil
	callBackBy    string       // who asked for this call-back, if it is one
}

// invite is what is kept of the trunk's INVITE.
type invite struct {
	answer sip.Answer   // our 200, without its body
	passed []sip.Header // the headers to copy to the operator's INVITE
	hops   sip.Hops     // how many it has made, counting ours
}

func newCall(b *Switchboard, origin event.Origin, key config.RouteKey) *call {
	origin.Node = b.Node
	c := &call{
		id:          event.NewID[event.CallID](),
		switchboard: b,
		loop:        leg.NewLoop(b.Ports),
		origin:      origin,
		router:      router{currentSettings: b.Settings, queues: &b.queues, key: key},
		exchange:    b.newExchange(origin, key),
	}
	c.handover = b.queues.Join(event.RankAt(c.loop.Now()))
	c.audio = audio.NewBridge(audio.Config{
		Loop:         c.loop,
		Modem:        c.exchange,
		Announcement: b.Announcement,
		Record:       func() *recording.Recording { return b.Recorder.Record(c.id) },
	})
	c.lateData = newLateData(c, key)
	c.guard = guard{log: b.Log, call: c.id}
	c.loop.Recover = c.guard.catch
	c.loop.Poller = b.pollers.next()
	return c
}

// setCaller gives the call and its parts the caller's leg, which goes through a trunk.
func (c *call) setCaller(l *leg.SIP, trunk *config.Trunk) {
	l.Media().Latch = config.Prefixes(trunk.Latch)
	c.caller = l
	c.audio.SetCaller(l)
	c.text.SetCaller(l)
}

// onInvited begins the call, once Switchboard.Invite (admission.go) has made its leg and started its loop.
// The exchange reads the INVITE's body, and says when to answer and when to ring.
func (c *call) onInvited(in *sip.Incoming, trunk *config.Trunk) {
	c.emit(event.Event{Type: event.Answered, Origin: c.origin, Kind: c.exchange.Kind(), Codec: event.CodecOf(in.Codec)})
	c.invite.hops = in.Hops + 1
	c.invite.answer = sip.Answer{
		Port:         c.caller.Port(),
		TakesData:    in.TakesData || in.Data.MSD != nil,
		Headers:      []sip.Header{{Name: idHeader, Value: string(c.id)}},
		Credentials:  trunk.Credentials(),
		Realm:        config.Prefixes(trunk.Addresses),
		TextPort:     c.callerTextPort(),
		Acknowledges: true,
		Late:         c.lateData.receive,
	}
	c.guard.run(func() { // the call is answered without these, if need be
		c.invite.passed = passedHeaders(in, c.switchboard.Settings().Operator.PassHeaders)
		if in.Text && c.switchboard.admitText(c.id) {
			c.text.Expect()
		}
	})
	c.planExchange(c.exchange.Invited(in.Data, in.TakesData))
}

// answer sends the 200. From now on each tick (audio.go) gives the exchange what the vehicle sends.
func (c *call) answer(acknowledgement sip.Data) {
	c.invite.answer.Data = acknowledgement
	c.caller.Answer(c.invite.answer)
	c.planHandover(c.handover.Answered(handover.Caller))
}

// ring follows once the MSD is in or has been given up. From here to the end the handover
// decides, as the operators' legs report (operator.go). Behind a PBX nobody rings (handback.go).
func (c *call) ring() {
	c.guard.run(c.route) // without a route the call is held, and the console shows it
	if c.router.handsBack && !c.isCallBack() {
		c.beginHandBack()
		return
	}
	c.planHandover(c.handover.Search())
}

// route gives the handover a new plan if the settings or the call's kind have changed.
func (c *call) route() {
	if plan, changed := c.router.replan(c.exchange.Kind()); changed {
		c.planHandover(c.handover.Route(plan))
	}
}

// onReached takes the news that the caller has heard a person. That person has been there since the leg was confirmed, or else answered.
func (c *call) onReached(o *operator) {
	c.wait.reach(cmp.Or(o.confirmedAt, o.answeredAt))
	c.unflagEarlierCall()
}

// end hangs up on the caller. The loop returns when all legs have ended.
func (c *call) end(outcome handover.Outcome) {
	if c.ended {
		return
	}
	e := newEvent(event.Ended, outcome)
	if c.isCallBack() && !c.exchange.Answered() { // the earlier call still has its flag
		e.Unattended = false
	}
	c.close(e)
}

// close records the call's last event, and sends BYE. A panic on the way costs neither of these.
func (c *call) close(e event.Event) {
	c.guard.run(func() {
		e.VoiceBlocked = event.MillisecondsOf(c.audio.VoiceBlocked())
		e.Packets = c.audio.CallerPackets()
	})
	c.guard.run(c.audio.Close)
	c.guard.run(func() { c.emitAll(c.text.Finish(c.loop.Now())) })
	c.ended = true
	c.guard.run(func() { c.emit(e) })
	var headers []sip.Header
	if e.Reason == event.HandedBack {
		c.guard.run(func() { headers = c.summary().headers() })
	}
	c.caller.Leave(headers) // a vehicle that missed our 200 would not know that its MSD has arrived
	if c.stopping {
		c.caller.HangUp()
	}
}

func (c *call) emit(e event.Event) { c.publish(e, nil) }

func (c *call) emitAll(events []event.Event) {
	for _, e := range events {
		c.emit(e)
	}
}

// publish emits an event, and calls stored, unless that is nil, once it is on disk.
func (c *call) publish(e event.Event, stored func()) {
	if c.ended && !outlivesCall(&e) {
		return
	}
	if e.MSD != nil {
		c.guard.run(func() { e.Place = c.switchboard.lookUpPlace(c.id, e.MSD.Position, c.loop) })
	}
	if e.BringsLatestMSD() {
		c.place = e.Place.Place
		c.lateData.remember(&e, c.ended)
	}
	c.guard.run(func() { c.published = c.status() })
	e.CallStatus = new(c.published)
	c.switchboard.Publish(e.StampAt(c.id, c.loop.Now()), stored)
}

// outlivesCall reports whether an event is recorded even when the call is over: its end, and the vehicle's data.
func outlivesCall(e *event.Event) bool {
	return e.Type == event.Ended || e.Type == event.MSDReceived || e.Type == event.MSDInvalid || e.Type == event.Data
}
