package call

import (
	"time"

	"example.com/psap-sip/internal/call/audio"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/records/recording"
	"example.com/psap-sip/media"
)

// lateAfter is the delay from which a frame counts as late.
const lateAfter = 10 * time.Millisecond

// streams is the call's recording, and the buffers that spare each tick an allocation.
type streams struct {
	in        media.Frame
	out       media.Samples
	recording *recording.Recording // nil records nothing
	relayed   *media.Playout       // evens out the operator's speech for the recording, if there is one
	started   bool
	counted   time.Duration // of the speech that was relayed to the caller
}

// tick reads what has arrived on all legs, and sends each one frame for every one that is due.
// Speech between two people does not wait for it (relay.go).
func (c *call) tick(t leg.Tick) {
	if c.ended {
		return
	}
	c.switchboard.frames.Add(uint64(t.Frames))
	if t.Late > lateAfter {
		c.switchboard.lateFrames.Add(uint64((t.Late-lateAfter)/media.FrameDuration + 1))
	}
	c.stage(c.treatPanic)
	c.stage(c.receiveAudio)
	c.stage(c.exchangeText)
	c.stage(c.stopRingingEmptyConsole)
	for n := range t.Frames {
		c.stage(func() { c.planExchange(c.exchange.Tick()) })
		c.guard(func() { c.sendVehicle(t.Due(n)) })
		c.guard(c.sendWithheldKeys)
		c.guard(func() { c.sendOperators(t.Due(n)) })
	}
	c.stage(func() { c.planExchange(c.exchange.Poll()) })
	c.stage(c.route)
	c.tickHandover(handover.Frames(t.Frames))
}

func (c *call) receiveAudio() {
	if !c.audio.started {
		c.startAudio()
	}
	c.watchLegs()
	if c.caller.Media().HasAudio() {
		c.pollVehicle()
	}
	for _, o := range c.operators {
		if o.flowing() {
			c.pollOperator(o)
		}
	}
}

func (c *call) startAudio() {
	c.audio.started = true
	c.audio.recording = c.switchboard.Recorder.Record(c.id)
	if c.audio.recording != nil {
		c.audio.relayed = new(media.Playout)
	}
}

func (c *call) pollVehicle() {
	timeout := media.ModemPatience
	if c.hearingCaller() != nil {
		timeout = media.VoicePatience
	}
	c.caller.Media().Audio.SetPatience(timeout)
	if c.caller.Media().NeedsPolling() {
		c.readVehicle()
	}
	c.caller.Media().Audio.Advance(c.loop.Now())
	c.takeVehicleFrames()
	c.noteHeard(handover.Caller, c.caller.Media().Activity())
}

func (c *call) pollOperator(o *operator) {
	if o.Media().NeedsPolling() {
		c.readOperator(o)
	}
	o.Media().Audio.Advance(c.loop.Now())
	c.takeOperatorFrames(o)
	news := o.Media().Activity()
	if o.muted && news.Audio { // that is a sign of life and no more, like comfort noise
		news.Audio = false
		news.ComfortNoise = true
	}
	c.noteHeard(o.id, news)
}

func (c *call) noteHeard(id handover.LegID, news leg.Activity) {
	if news.Audio {
		c.planHandover(c.handover.ReceivedAudio(id))
	}
	if news.ComfortNoise {
		c.planHandover(c.handover.ReceivedComfortNoise(id))
	}
	if news.Undecodable && !news.Audio {
		c.handover.ReceivedUndecodable(id)
	}
}

func (c *call) sendVehicle(now time.Time) {
	if !c.caller.Media().HasAudio() {
		return
	}
	caller := audio.Caller{
		OperatorAudible: c.handover.Audible() != handover.NoLeg,
		Waiting:         c.handover.State() == handover.Searching,
	}
	if caller.Waiting {
		caller.Held = c.handover.HasNoTarget()
		caller.Announcement = c.switchboard.Announcement()
	}
	if c.exchange.Transmit(&c.audio.out) {
		caller.Modem = &c.audio.out
	}
	frame := c.bridge.ToCaller(caller)
	send(c.caller.Media().Audio, frame, now)
	c.recordDownlink(frame)
}

func (c *call) recordDownlink(frame *media.Samples) {
	switch {
	case c.audio.recording == nil:
	case frame == nil:
		c.audio.relayed.Pop(&c.audio.out)
		c.audio.recording.Downlink(&c.audio.out)
	default:
		c.audio.relayed.Clear()
		c.audio.recording.Downlink(frame)
	}
}

func (c *call) sendOperators(now time.Time) {
	c.bridge.Tick(c.exchange.BlocksVoice())
	for _, o := range c.operators {
		if o.flowing() {
			send(o.Media().Audio, c.bridge.ToOperator(c.standing(o)), now)
		}
	}
}

func (c *call) standing(o *operator) audio.Operator {
	return audio.Operator{
		Answered:    o.answered(),
		Bridged:     o.id == c.handover.Bridged(),
		CallerRings: !c.exchange.Answered(),
	}
}

// send gives a leg its frame of a tick, as the bridge has chosen it.
func send(to *media.Stream, frame *media.Samples, now time.Time) {
	if frame == nil {
		to.Fill(now)
	} else {
		to.WriteAt(frame, now)
	}
}
