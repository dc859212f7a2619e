package call

import (
	"slices"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// watchLegs has the two legs that hear each other read as their packets arrive.
func (c *call) watchLegs() {
	if !c.vehicle.Flowing() {
		return
	}
	vehicle := leg.OnTick
	for _, o := range c.operators {
		if !o.flowing() {
			continue
		}
		urgency := leg.OnTick
		if o.id == c.handover.Audible() {
			urgency = urgencyOf(c.vehicle, o.Leg)
			vehicle = urgency
		}
		c.loop.Watch(o.Leg, urgency)
	}
	c.loop.Watch(c.vehicle, vehicle)
}

func urgencyOf(legs ...*leg.Leg) leg.Urgency {
	for _, l := range legs {
		if _, isAMR := media.Codec(l.Media.Codec).Band(); isAMR {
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
	return o.Stream
}

// callerHears reports whether a leg's speech goes to the caller now.
func (c *call) callerHears(id handover.LegID) bool {
	return id == c.handover.Audible() && c.vehicle.Flowing() && !c.exchange.Transmitting()
}

// occupantListens reports whether what we send now can be heard. A vehicle turns its speaker off while a modem
// has the line, and plays nothing before it has our 200.
func (c *call) occupantListens() bool {
	hasOurAnswer := c.vehicle.Confirmed() || !c.vehicle.Stream.Stats().LastHeard.IsZero()
	return hasOurAnswer && c.vehicle.Media.Send && !c.exchange.BlocksVoice()
}

// readVehicle gives each packet to the modem before the operator, who is then spared one that begins a push.
func (c *call) readVehicle() {
	if c.over {
		return
	}
	stream := c.vehicle.Stream
	for packet := range stream.Arrivals(c.loop.Now()) {
		c.takeVehicleFrames()
		if operator := c.hearingCaller(); operator != nil {
			operator.RelayPacket(stream, packet, c.loop.Now())
		}
	}
	if o := c.bridged(); o != nil && o.flowing() {
		for _, e := range stream.Events() {
			o.Stream.WriteEvent(e)
		}
	}
}

func (c *call) takeVehicleFrames() {
	frame := &c.audio.in
	for c.vehicle.Stream.Read(frame) {
		c.audio.recording.Uplink(frame)
		c.exchange.Receive(frame)
		if operator := c.hearingCaller(); operator != nil {
			operator.RelayFrame(c.vehicle.Stream, frame, c.loop.Now())
		}
	}
}

func (c *call) readOperator(o *operatorLeg) {
	if c.over || o.ended {
		return
	}
	for packet := range o.Stream.Arrivals(c.loop.Now()) {
		if c.callerHears(o.id) {
			c.vehicle.Stream.RelayPacket(o.Stream, packet, c.loop.Now())
		}
		c.takeOperatorFrames(o)
	}
	for _, e := range o.Stream.Events() {
		c.keyPacket(o, e)
	}
}

func (c *call) takeOperatorFrames(o *operatorLeg) {
	frame := &c.audio.in
	for o.Stream.Read(frame) {
		o.muted = o.desk != nil && isDigitalSilence(&frame.Samples)
		if !c.callerHears(o.id) {
			continue
		}
		c.vehicle.Stream.RelayFrame(o.Stream, frame, c.loop.Now())
		if c.audio.relayed != nil {
			c.audio.relayed.Push(frame)
		}
	}
	if c.callerHears(o.id) {
		c.countPlayed(o)
	}
}

// isDigitalSilence reports whether a frame is what a muted browser sends. A-law has no sample nearer to zero than 8.
func isDigitalSilence(samples *media.Samples) bool {
	return !slices.ContainsFunc(samples[:], func(v int16) bool { return v > 8 || v < -8 })
}

// countPlayed tells the handover of each whole frame of a leg's audio that has just left for the occupant.
// A sender of short packets takes several to fill one.
func (c *call) countPlayed(o *operatorLeg) {
	before := c.audio.counted
	c.audio.counted = c.vehicle.Stream.Relayed()
	if o.muted || !c.occupantListens() {
		return
	}
	o.played += c.audio.counted - before
	for o.played >= media.FrameDuration {
		o.played -= media.FrameDuration
		c.planHandover(c.handover.PlayedToCaller(o.id))
	}
}
