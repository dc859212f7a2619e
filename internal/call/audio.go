package call

import (
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/leg"
	"example.com/psap-sip/internal/recording"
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
	ringback              int // frames so far
	presses               uint32
	blocked               time.Duration
}

// tick reads what has arrived on both legs, and sends each one frame for every one that is due.
func (c *call) tick(t leg.Tick) {
	if c.over {
		return
	}
	if c.board.frames.Add(uint64(t.Frames)); t.Late > lateAfter {
		c.board.lateFrames.Add(uint64((t.Late-lateAfter)/media.FrameDuration + 1))
	}
	if !c.audio.started {
		c.audio.started, c.audio.tape = true, c.board.Recorder.Record(c.id)
	}
	if c.vehicle.Flowing() {
		c.readVehicle(t.Now)
	}
	if c.operator.connected.leg().Flowing() {
		c.readOperator(t.Now)
	}
	for range t.Frames {
		c.follow(c.course.Tick())
		c.sendVehicle()
		c.sendOperator()
	}
	c.serveModem()
}

func (c *call) readVehicle(now time.Time) {
	a, stream, operator := &c.audio, c.vehicle.Stream, c.operator.connected.leg()
	if stream.SetPatience(media.ModemPatience); operator != nil && !c.inband.busy() {
		stream.SetPatience(media.VoicePatience)
	}
	for stream.Poll(now); stream.Read(&a.in); {
		a.tape.Uplink(&a.in)
		if c.hear(&a.in); operator != nil {
			a.toOperator.Push(&a.in)
		}
	}
	if operator.Flowing() {
		for _, e := range stream.Events() {
			operator.Stream.WriteEvent(e)
		}
	}
}

func (c *call) readOperator(now time.Time) {
	a, d := &c.audio, c.operator.connected
	for d.Stream.Poll(now); d.Stream.Read(&a.in); {
		a.toVehicle.Push(&a.in)
	}
	for _, e := range d.Stream.Events() {
		if c.takesKeys(c.vehicle) {
			c.vehicle.Stream.WriteEvent(e)
		}
		if d.keys == "" || e.Press != d.press {
			d.press = e.Press
			c.pressed(e.Key())
		}
	}
	d.watch(now)
}

// sendVehicle sends the modem if that has something to say, and otherwise the operator or the ringing tone.
func (c *call) sendVehicle() {
	if !c.vehicle.Flowing() {
		return
	}
	switch a := &c.audio; {
	case c.inband.transmit(&a.out):
		a.toVehicle.Clear()
	case c.operator.connected != nil:
		a.toVehicle.Pop(&a.out)
	case c.operator.ringing != nil || c.operator.searching && !c.operator.held:
		a.ring()
	default:
		a.out = media.Samples{}
	}
	c.vehicle.Stream.Write(&c.audio.out)
	c.audio.tape.Downlink(&c.audio.out)
}

// sendOperator sends the caller's voice, and never the modem.
func (c *call) sendOperator() {
	a, operator := &c.audio, c.operator.connected.leg()
	if c.inband.busy() {
		a.blocked += media.FrameDuration
		a.toOperator.Clear()
	}
	if !operator.Flowing() {
		return
	}
	if a.toOperator.Pop(&a.out); !c.answered {
		a.ring()
	}
	operator.Stream.Write(&a.out)
}

func (a *audio) ring() {
	media.Ringback(&a.out, a.ringback)
	a.ringback++
}

// takesKeys reports whether DTMF may go to a leg: a gateway would play it over the modem.
func (c *call) takesKeys(to *leg.Leg) bool {
	return to.Flowing() && (to != c.vehicle || !c.inband.busy())
}

// relayKey passes on a key that came by INFO.
func (c *call) relayKey(to *leg.Leg, key byte) {
	if c.audio.presses++; c.takesKeys(to) {
		for _, e := range media.Press(key, c.audio.presses) {
			to.Stream.WriteEvent(e)
		}
	}
}

// pressed watches the operator's keys for the code that asks for a new MSD.
func (c *call) pressed(key byte) {
	d, code := c.operator.connected, c.board.Settings().Operator.RequestCode
	d.keys = d.keys[max(len(d.keys)-len(code), 0):] + string(rune(key))
	if code != "" && strings.HasSuffix(d.keys, code) {
		if err := c.act(event.RequestMSD, d.name()); err != nil {
			c.emit(event.Event{Type: event.RequestFailed, Reason: event.Declined, Error: err.Error()})
		}
	}
}
