package call

import (
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

// lateAfter is the delay from which a frame counts as late.
const lateAfter = 10 * time.Millisecond

// audio is the bridge between the legs. Its buffers spare each tick an allocation.
type audio struct {
	toVehicle, toOperator media.Playout
	in                    media.Frame
	out                   media.Samples
	notices               []modem.Notice
	tape                  *recording.Tape // nil records nothing
	started               bool
	waiting               waitingTones // for the caller
	ringback              waitingTones // for the operator of a call-back
	modemTicks            modemTicks
	presses               uint32
	blocked               time.Duration
}

// tick reads what has arrived on all legs, and sends each one frame for every one that is due.
func (c *call) tick(t leg.Tick) {
	if c.over {
		return
	}
	c.board.frames.Add(uint64(t.Frames))
	if t.Late > lateAfter {
		c.board.lateFrames.Add(uint64((t.Late-lateAfter)/media.FrameDuration + 1))
	}
	if !c.audio.started {
		c.audio.started, c.audio.tape = true, c.board.Recorder.Record(c.id)
	}
	if c.vehicle.Flowing() {
		c.readVehicle(t.Now)
	}
	for _, o := range c.operators {
		if !o.ended && o.Flowing() {
			c.readOperator(o, t.Now)
		}
	}
	c.operators.sweep()
	for range t.Frames {
		c.follow(c.course.Tick())
		c.sendVehicle()
		c.sendOperators()
	}
	c.serveModem()
	c.route()
	c.carryOut(c.handover.Tick(handover.Frames(t.Frames)))
}

// poll takes in a leg's packets, and tells the handover if there were any.
func (c *call) poll(id handover.Leg, stream *media.Stream, now time.Time) {
	stream.Poll(now)
	if stats := stream.Stats(); stats.LastHeard.Equal(now) {
		c.carryOut(c.handover.Heard(id, stats.ComfortNoise))
	}
}

func (c *call) readVehicle(now time.Time) {
	a, stream, operator := &c.audio, c.vehicle.Stream, c.bridged()
	patience := media.ModemPatience
	if operator != nil && !c.inband.busy() {
		patience = media.VoicePatience
	}
	stream.SetPatience(patience)
	c.poll(handover.Caller, stream, now)
	for stream.Read(&a.in) {
		a.tape.Uplink(&a.in)
		c.hear(&a.in)
		if operator != nil {
			a.toOperator.Push(&a.in)
		}
	}
	if operator != nil && operator.Flowing() {
		for _, e := range stream.Events() {
			operator.Stream.WriteEvent(e)
		}
	}
}

func (c *call) readOperator(o *operatorLeg, now time.Time) {
	a := &c.audio
	c.poll(o.id, o.Stream, now)
	audible := c.handover.Audible() == o.id
	for o.Stream.Read(&a.in) {
		if audible {
			a.toVehicle.Push(&a.in)
		}
	}
	for _, e := range o.Stream.Events() {
		c.keyPacket(o, e)
	}
}

// sendVehicle sends the modem if that has something to say, and otherwise a leg's audio or the tones of a wait.
func (c *call) sendVehicle() {
	if !c.vehicle.Flowing() {
		return
	}
	a := &c.audio
	switch {
	case c.inband.transmit(&a.out):
		a.toVehicle.Clear()
		a.waiting.rewind()
	case c.handover.Audible() != handover.NoLeg:
		a.toVehicle.Pop(&a.out)
		a.waiting.rewind()
	case c.handover.State() == handover.Searching:
		a.waiting.play(&a.out, c.board.Announcement(), !c.handover.Held())
	default:
		a.out = media.Samples{}
	}
	c.vehicle.Stream.Write(&a.out)
	a.tape.Downlink(&a.out)
}

// sendOperators sends the bridged leg the caller's voice, and never the modem. Other legs get silence.
func (c *call) sendOperators() {
	a, modemHasLine := &c.audio, c.inband.busy()
	if modemHasLine {
		a.blocked += media.FrameDuration
		a.toOperator.Clear()
	}
	ticks := a.modemTicks.due(modemHasLine)
	for _, o := range c.operators {
		if o.ended || !o.Flowing() {
			continue
		}
		switch {
		case ticks && o.answered():
			softTick(&a.out)
		case o.id != c.handover.Bridged():
			a.out = media.Samples{}
		case !c.answered:
			a.ringback.play(&a.out, nil, true)
		default:
			a.toOperator.Pop(&a.out)
		}
		o.Stream.Write(&a.out)
	}
}
