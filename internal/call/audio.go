package call

import (
	"time"

	"example.com/psap-sip/internal/call/bridge"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/media"
)

// lateAfter is the delay from which a frame counts as late.
const lateAfter = 10 * time.Millisecond

// audio is the call's recording, and the buffers that spare each tick an allocation.
type audio struct {
	in        media.Frame
	modem     media.Samples
	recording *recording.Recording // nil records nothing
	started   bool
}

// tick reads what has arrived on all legs, and sends each one frame for every one that is due.
func (c *call) tick(t leg.Tick) {
	if c.over {
		return
	}
	c.switchboard.frames.Add(uint64(t.Frames))
	if t.Late > lateAfter {
		c.switchboard.lateFrames.Add(uint64((t.Late-lateAfter)/media.FrameDuration + 1))
	}
	if !c.audio.started {
		c.audio.started, c.audio.recording = true, c.switchboard.Recorder.Record(c.id)
	}
	if c.vehicle.Flowing() {
		c.readVehicle(t.Now)
	}
	for _, o := range c.operators {
		if o.flowing() {
			c.readOperator(o, t.Now)
		}
	}
	c.operators.sweep()
	for range t.Frames {
		c.applyExchange(c.exchange.Tick())
		c.sendVehicle()
		c.sendOperators()
	}
	c.applyExchange(c.exchange.Poll())
	c.route()
	c.applyHandover(c.handover.Tick(handover.Frames(t.Frames)))
}

// poll takes in a leg's packets, and tells the handover if there were any.
func (c *call) poll(id handover.Leg, stream *media.Stream, now time.Time) {
	stream.Poll(now)
	if stats := stream.Stats(); stats.LastHeard.Equal(now) {
		c.applyHandover(c.handover.Heard(id, stats.ComfortNoise))
	}
}

func (c *call) readVehicle(now time.Time) {
	stream := c.vehicle.Stream
	operator := c.bridged()
	patience := media.ModemPatience
	if operator != nil && !c.exchange.ModemHasLine() {
		patience = media.VoicePatience
	}
	stream.SetPatience(patience)
	c.poll(handover.Caller, stream, now)
	for stream.Read(&c.audio.in) {
		c.audio.recording.Uplink(&c.audio.in)
		c.exchange.Hear(&c.audio.in)
		if operator != nil {
			c.bridge.FromCaller(&c.audio.in)
		}
	}
	if operator != nil && operator.Flowing() {
		for _, e := range stream.Events() {
			operator.Stream.WriteEvent(e)
		}
	}
}

func (c *call) readOperator(o *operatorLeg, now time.Time) {
	c.poll(o.id, o.Stream, now)
	audible := c.handover.Audible() == o.id
	for o.Stream.Read(&c.audio.in) {
		if audible {
			c.bridge.FromOperator(&c.audio.in)
		}
	}
	for _, e := range o.Stream.Events() {
		c.keyPacket(o, e)
	}
}

func (c *call) sendVehicle() {
	if !c.vehicle.Flowing() {
		return
	}
	caller := bridge.Caller{
		OperatorAudible: c.handover.Audible() != handover.NoLeg,
		Waiting:         c.handover.State() == handover.Searching,
	}
	if caller.Waiting {
		caller.Held = c.handover.Held()
		caller.Announcement = c.switchboard.Announcement()
	}
	if c.exchange.Transmit(&c.audio.modem) {
		caller.Modem = &c.audio.modem
	}
	frame := c.bridge.ToCaller(caller)
	c.vehicle.Stream.Write(frame)
	c.audio.recording.Downlink(frame)
}

func (c *call) sendOperators() {
	c.bridge.Tick(c.exchange.ModemHasLine())
	for _, o := range c.operators {
		if !o.flowing() {
			continue
		}
		o.Stream.Write(c.bridge.ToOperator(bridge.Operator{
			Answered:    o.answered(),
			Bridged:     o.id == c.handover.Bridged(),
			CallerRings: !c.exchange.Answered(),
		}))
	}
}
