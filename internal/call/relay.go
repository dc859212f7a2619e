package call

import (
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// watchLegs has the two legs that hear each other read as their packets arrive.
func (c *call) watchLegs() {
	if !c.caller.Media().HasAudio() {
		return
	}
	vehicle := leg.OnTick
	for _, o := range c.operators {
		if !o.flowing() {
			continue
		}
		urgency := leg.OnTick
		if o.id == c.handover.Audible() {
			urgency = urgencyOf(c.caller, o.Leg)
			vehicle = urgency
		}
		c.loop.Watch(o.Leg, urgency)
	}
	c.loop.Watch(c.caller, vehicle)
}

func urgencyOf(legs ...leg.Leg) leg.Urgency {
	for _, l := range legs {
		if _, isAMR := media.Codec(l.Media().Negotiated.Codec).Band(); isAMR {
			return leg.OnArrivalByLoop
		}
	}
	return leg.OnArrival
}

// hearingCaller returns the stream to which the caller's speech goes now, or nil.
func (c *call) hearingCaller() *media.Stream {
	o := c.bridged()
	if o == nil || !o.flowing() || !c.standing(o).HearsCaller(c.exchange.BlocksVoice()) {
		return nil
	}
	return o.Media().Audio
}

// callerHears reports whether a leg's speech goes to the caller now.
func (c *call) callerHears(id handover.LegID) bool {
	return id == c.handover.Audible() && c.caller.Media().HasAudio() && !c.exchange.Transmitting()
}

// occupantListens reports whether what we send now can be heard. A vehicle turns its speaker off while a modem
// has the line, and plays nothing before it has our 200.
func (c *call) occupantListens() bool {
	hasOurAnswer := c.caller.Confirmed() || !c.caller.Media().Audio.Stats().LastHeard.IsZero()
	return hasOurAnswer && c.caller.Media().Negotiated.Send && !c.exchange.BlocksVoice()
}

// readVehicle gives each packet to the modem before the operator, who is then spared one that begins a push.
func (c *call) readVehicle() {
	if c.ended {
		return
	}
	stream := c.caller.Media().Audio
	for packet := range stream.Arrivals(c.loop.Now()) {
		c.takeVehicleFrames()
		if operator := c.hearingCaller(); operator != nil {
			operator.RelayPacket(stream, packet, c.loop.Now())
		}
	}
	if o := c.bridged(); o != nil && o.flowing() {
		for _, e := range stream.Events() {
			o.Media().Audio.WriteEvent(e)
		}
	}
}

func (c *call) takeVehicleFrames() {
	frame := &c.audio.in
	for c.caller.Media().Audio.Read(frame) {
		c.audio.recording.Uplink(frame)
		c.exchange.Receive(frame)
		if operator := c.hearingCaller(); operator != nil {
			operator.RelayFrame(c.caller.Media().Audio, frame, c.loop.Now())
		}
	}
}

func (c *call) readOperator(o *operator) {
	if c.ended || o.ended {
		return
	}
	for packet := range o.Media().Audio.Arrivals(c.loop.Now()) {
		if c.callerHears(o.id) {
			c.caller.Media().Audio.RelayPacket(o.Media().Audio, packet, c.loop.Now())
		}
		c.takeOperatorFrames(o)
	}
	for _, e := range o.Media().Audio.Events() {
		c.keyPacket(o, e)
	}
}

func (c *call) takeOperatorFrames(o *operator) {
	frame := &c.audio.in
	for o.Media().Audio.Read(frame) {
		o.muted = o.IsMuted(&frame.Samples)
		if !c.callerHears(o.id) {
			continue
		}
		c.caller.Media().Audio.RelayFrame(o.Media().Audio, frame, c.loop.Now())
		if c.audio.relayed != nil {
			c.audio.relayed.Push(frame)
		}
	}
	if c.callerHears(o.id) {
		c.countPlayed(o)
	}
}

// countPlayed tells the handover of each whole frame of a leg's audio that has just left for the occupant.
// A sender of short packets takes several to fill one.
func (c *call) countPlayed(o *operator) {
	before := c.audio.counted
	c.audio.counted = c.caller.Media().Audio.Relayed()
	if o.muted || !c.occupantListens() {
		return
	}
	o.played += c.audio.counted - before
	for o.played >= media.FrameDuration {
		o.played -= media.FrameDuration
		c.planHandover(c.handover.PlayedToCaller(o.id))
	}
}
