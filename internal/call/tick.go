package call

import (
	"time"

	"example.com/psap-sip/internal/call/audio"
	"example.com/psap-sip/internal/call/conference"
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
	c.stage(func() { c.line.stopRingingEmptyConsole(c.switchboard.takesCalls) })
	for n := range t.Frames {
		c.stage(func() { c.planExchange(c.exchange.Tick()) })
		c.sendFrame(t.Due(n))
	}
	c.stage(func() { c.planExchange(c.exchange.Poll()) })
	c.stage(c.route)
	c.stage(func() { c.planConference(c.conference.Tick(conference.Frames(t.Frames))) })
	c.tickHandover(handover.Frames(t.Frames))
}

// sendFrame sends each leg the frame that was due at a time.
func (c *call) sendFrame(due time.Time) {
	sentToCaller := c.guard.run(func() {
		c.audio.BeginFrame()
		c.audio.SendToCaller(c.scene(), due)
	})
	c.guard.run(c.sendWithheldKeys)
	sentToMembers := c.guard.run(func() { c.audio.SendToMembers(c.scene(), due) })
	if !sentToCaller || !sentToMembers {
		c.stage(c.dropPartiesAfterPanic)
	}
}

// scene returns what the audio must know of the other parts.
func (c *call) scene() audio.Scene {
	return audio.Scene{
		Bridged:     c.line.legOf(c.handover.Bridged()),
		Audible:     c.line.legOf(c.handover.Audible()),
		Searching:   c.handover.State() == handover.Searching,
		Waiting:     c.handover.Waiting(),
		HasNoTarget: c.handover.HasNoTarget(),
		CallerRings: !c.exchange.Answered(),
		Parked:      c.conference.Parked(),
	}
}

// pollAudio reads each leg. What one leg reports may change the scene for the next leg.
func (c *call) pollAudio() {
	scene := c.scene()
	c.audio.BeginTick(scene)
	c.onActivity(handover.Caller, c.audio.Poll(c.caller, scene).Activity)
	for _, m := range c.line.members {
		c.onMemberAudio(m, c.audio.Poll(m.leg, c.scene()))
	}
}

// onArrival relays the packets that have arrived on a leg between two ticks.
func (c *call) onArrival(l leg.Leg) {
	if c.ended {
		return
	}
	report := c.audio.Read(l, c.scene())
	if m := c.line.withLeg(l); m != nil {
		c.onMemberAudio(m, report)
	}
}

func (c *call) onMemberAudio(m *member, report audio.Report) {
	if m.isParty() {
		c.onPartyAudio(m, report)
	} else {
		c.onOperatorAudio(m, report)
	}
}

func (c *call) onOperatorAudio(o *member, report audio.Report) {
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
