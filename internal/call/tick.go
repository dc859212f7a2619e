package call

import (
	"time"

	"example.com/psap-sip/internal/call/audio"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// lateAfter is the delay from which a frame counts as late.
const lateAfter = 10 * time.Millisecond

// tick reads what has arrived on all legs, and sends each leg the frames that are due.
// Speech between two people does not wait for a tick: see onArrival.
func (c *call) tick(t leg.Tick) {
	if c.ended {
		return
	}
	c.switchboard.frames.Add(uint64(t.Frames))
	if t.Late > lateAfter {
		c.switchboard.lateFrames.Add(uint64((t.Late-lateAfter)/media.FrameDuration + 1))
	}
	c.stage(c.dropModemAfterPanic)
	c.stage(c.pollAudio)
	c.stage(func() { c.emitAll(c.text.Tick(c.loop.Now(), c.bridged().asTypist())) })
	c.guard.run(c.logUnusable)
	c.stage(func() { c.operators.stopRingingEmptyConsole(c.switchboard.Staffed) })
	for n := range t.Frames {
		c.stage(func() { c.planExchange(c.exchange.Tick()) })
		c.guard.run(c.audio.BeginFrame)
		c.guard.run(func() { c.audio.SendToCaller(c.scene(), t.Due(n)) })
		c.guard.run(c.sendWithheldKeys)
		c.guard.run(func() { c.audio.SendToMembers(c.scene(), t.Due(n)) })
	}
	c.stage(func() { c.planExchange(c.exchange.Poll()) })
	c.stage(c.route)
	c.tickHandover(handover.Frames(t.Frames))
}

// scene returns what the audio must know of the handover and the exchange.
func (c *call) scene() audio.Scene {
	return audio.Scene{
		Bridged:     c.operators.legOf(c.handover.Bridged()),
		Audible:     c.operators.legOf(c.handover.Audible()),
		Searching:   c.handover.State() == handover.Searching,
		HasNoTarget: c.handover.HasNoTarget(),
		CallerRings: !c.exchange.Answered(),
	}
}

// pollAudio reads each leg. What one leg reports may change the scene for the next leg.
func (c *call) pollAudio() {
	scene := c.scene()
	c.audio.BeginTick(scene)
	c.onActivity(handover.Caller, c.audio.Poll(c.caller, scene).Activity)
	for _, o := range c.operators.all {
		c.onOperatorAudio(o, c.audio.Poll(o.leg, c.scene()))
	}
}

// onArrival relays the packets that have arrived on a leg between two ticks.
func (c *call) onArrival(l leg.Leg) {
	if c.ended {
		return
	}
	report := c.audio.Read(l, c.scene())
	if o := c.operators.withLeg(l); o != nil {
		c.onOperatorAudio(o, report)
	}
}

func (c *call) onOperatorAudio(o *operator, report audio.Report) {
	for range report.FramesPlayed {
		c.planHandover(c.handover.PlayedToCaller(o.id))
	}
	for _, packet := range report.Keys {
		c.onKeyPacket(o, packet)
	}
	c.onActivity(o.id, report.Activity)
}

func (c *call) onActivity(id handover.LegID, activity leg.Activity) {
	if activity.Audio {
		c.planHandover(c.handover.ReceivedAudio(id))
	}
	if activity.ComfortNoise {
		c.planHandover(c.handover.ReceivedComfortNoise(id))
	}
	if activity.Undecodable && !activity.Audio {
		c.handover.ReceivedUndecodable(id)
	}
}
