package call

import (
	"cmp"
	"time"

	"example.com/psap-sip/internal/call/audio"
	"example.com/psap-sip/internal/call/conference"
	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/call/rtt"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/sip"
)

// call is one call, from the caller's INVITE or our call-back to the end of its last leg.
// Only the goroutine of its loop may use it.
type call struct {
	id          event.CallID
	origin      event.Origin
	switchboard *Switchboard
	loop        *leg.Loop
	guard       guard
	agenda      agenda

	// The parts. Each owns its state, and knows nothing of the call.
	exchange   *exchange.Machine  // It gets the MSD. exchange.go carries out its actions.
	handover   *handover.Machine  // It gets the caller a person. handover.go carries out its actions.
	conference conference.Machine // It has the parties, and hold. conference.go carries out its actions.
	audio      *audio.Bridge      // It decides who hears what, and moves the sound.
	text       rtt.Conversation   // It relays and records what is typed.
	router     router             // It knows whom the call may ring.
	wait       wait               // It times the caller's wait for a person.
	lateData   *lateData          // It records the data that arrives after the end.

	caller *leg.SIP
	line   line // The legs besides the caller's.

	// controller is the member whose system has last sent a control block, or nil.
	controller *member

	invite        invite
	handBack      handBack
	place         *event.Place         // The place of the latest MSD, or nil.
	earlier       earlierCall          // It is set only in a call-back.
	acknowledging bool                 // What the handover was last told about pending acknowledgements.
	successor     conference.Successor // What the handover was last told about the successor.
	parkedAt      time.Time            // When the caller was last put on hold.
	published     event.Status         // The status that went with the last event.
	ended         bool
	stopping      bool // The BYE must leave at once, without waiting for the caller's ACK.
}

// invite is what the call keeps of the trunk's INVITE.
type invite struct {
	answer sip.Answer   // Our 200, without its body.
	passed []sip.Header // The headers to copy to each operator's INVITE.
	hops   sip.Hops     // How many hops the INVITE has made, including ours.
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
	c.line = line{loop: c.loop, audio: c.audio, text: &c.text}
	c.text.OnDropped = func() { b.Log.Warn("an operator has typed text that did not go to the caller", "call", c.id) }
	c.lateData = newLateData(c, key)
	c.guard = guard{log: b.Log, call: c.id}
	c.loop.Recover = c.guard.catch
	c.loop.Poller = b.pollers.next()
	return c
}

// setCaller gives the call and its parts the caller's leg, which goes through a trunk.
// The trunk's settings say which other networks may send the leg's RTP.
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
		TextPort:     c.switchboard.limitTextPort(c.id, c.caller.TextPort()),
		Acknowledges: true,
		Late:         c.lateData.receive,
	}
	c.guard.run(func() { // If this panics, the call is answered without passed headers and text.
		c.invite.passed = passedHeaders(in, c.switchboard.Settings().Operator.PassHeaders)
		if in.Text && c.switchboard.admitText(c.id) {
			c.text.Expect()
		}
	})
	c.planExchange(c.exchange.Invited(in.Data, in.TakesData))
}

// answer sends the 200. From then on, each tick (tick.go) gives the caller's audio to the exchange.
func (c *call) answer(acknowledgement sip.Data) {
	c.invite.answer.Data = acknowledgement
	c.caller.Answer(c.invite.answer)
	c.planHandover(c.handover.Answered(handover.Caller))
}

// ring begins the search for an operator, once the exchange has the MSD or has given it up.
// From then on the handover decides, from what the operators' legs report (operator.go).
// Behind a PBX, no operator is rung, and the call is handed back instead (handback.go).
func (c *call) ring() {
	c.guard.run(c.route) // If this panics, the call has no target, and the console shows that.
	if c.router.handsBack && !c.isCallBack() {
		c.handBack.begin(c.loop)
		return
	}
	c.planHandover(c.handover.Search())
}

// route gives the handover a new plan if the settings or the call's kind have changed.
func (c *call) route() {
	if plan, changed := c.router.replan(c.exchange.Kind()); changed {
		c.planHandover(c.handover.SetPlan(plan))
	}
}

// onReached notes that the caller has heard a person for the first time.
// That person has been on the leg since it was confirmed, or since it was answered if it needed no confirmation.
func (c *call) onReached(o *member) {
	c.wait.reach(cmp.Or(o.confirmedAt, o.answeredAt))
	if c.isCallBack() {
		c.earlier.unflag(c.loop.Now())
	}
}

// end hangs up on the caller. The loop returns when all legs have ended.
func (c *call) end(outcome handover.Details) {
	if c.ended {
		return
	}
	e := newEvent(event.Ended, outcome)
	if c.isCallBack() && !c.exchange.Answered() { // The earlier call keeps its flag, so this call needs none.
		e.Unattended = false
	}
	c.close(e)
}

// close records the call's last event, and sends BYE. It does both even if one of the parts panics.
func (c *call) close(e event.Event) {
	c.guard.run(func() {
		e.VoiceBlocked = event.MillisecondsOf(c.audio.VoiceBlocked())
		e.Packets = c.audio.CallerPackets()
	})
	c.guard.run(c.dropPartiesAtOnce)
	c.guard.run(c.audio.Close)
	c.guard.run(func() { c.emitAll(c.text.Finish(c.loop.Now())) })
	c.ended = true
	c.guard.run(func() { c.emit(e) })
	var headers []sip.Header
	if e.Reason == event.HandedBack {
		c.guard.run(func() { headers = c.summary().headers() })
	}
	// Leave waits for the ACK. A vehicle that had missed our 200 would not know that its MSD has arrived.
	c.caller.Leave(headers)
	if c.stopping {
		c.caller.HangUp()
	}
}

// emit publishes an event with the call's present status.
func (c *call) emit(e event.Event) { c.publish(e, nil) }

func (c *call) emitAll(events []event.Event) {
	for _, e := range events {
		c.emit(e)
	}
}

// publish is emit with a function that is called once the event is on disk. The function may be nil.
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

// outlivesCall reports whether an event is recorded even after the call has ended.
// This is true of the end itself, and of the vehicle's data.
func outlivesCall(e *event.Event) bool {
	return e.Type == event.Ended || e.Type == event.MSDReceived || e.Type == event.MSDInvalid || e.Type == event.Data
}
