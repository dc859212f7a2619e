package audio

import (
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// Report is what the bridge has found while it read a leg.
type Report struct {
	// Activity is set only by Poll.
	leg.Activity
	// FramesPlayed is how many frames of an operator's audio have left for an occupant who could hear them.
	FramesPlayed int
	// Keys are an operator's DTMF packets. They are valid until the leg is read again.
	Keys []media.Event
}

// BeginTick prepares the legs for a tick. Call it before Poll.
// From then on, the two legs that hear each other cause a leg.Arrival for each packet.
func (b *Bridge) BeginTick(s Scene) {
	b.recorder.start(b.config.Record)
	if !b.caller.Media().HasAudio() {
		return
	}
	callerUrgency := leg.OnTick
	for _, o := range b.operators {
		if !o.media.HasAudio() {
			continue
		}
		urgency := leg.OnTick
		if o.leg == s.Audible {
			urgency = relayUrgency(b.caller.Media(), o.media)
			callerUrgency = urgency
		}
		b.config.Loop.Watch(o.leg, urgency)
	}
	b.config.Loop.Watch(b.caller, callerUrgency)
}

// relayUrgency keeps AMR, which is slow to convert, off the poller's goroutine.
func relayUrgency(a, b *leg.Media) leg.Urgency {
	if usesAMR(a) || usesAMR(b) {
		return leg.OnArrivalByLoop
	}
	return leg.OnArrival
}

func usesAMR(m *leg.Media) bool {
	_, isAMR := media.Codec(m.Negotiated.Codec).Band()
	return isAMR
}

// Poll reads a leg at a tick. It also stops waiting for the packets that are overdue.
func (b *Bridge) Poll(l leg.Leg, s Scene) Report {
	if l == b.caller {
		return b.pollCaller(s)
	}
	if o := b.findWithAudio(l); o != nil {
		return b.pollOperator(o, s)
	}
	return Report{}
}

// Read reads the packets that have arrived on a leg between two ticks.
func (b *Bridge) Read(l leg.Leg, s Scene) Report {
	if l == b.caller {
		b.readCaller(s)
		return Report{}
	}
	o := b.findWithAudio(l)
	if o == nil {
		return Report{}
	}
	keys := b.readOperator(o, s)
	return Report{FramesPlayed: o.takePlayedFrames(), Keys: keys}
}

func (b *Bridge) pollCaller(s Scene) Report {
	m := b.caller.Media()
	if !m.HasAudio() {
		return Report{}
	}
	// A modem gains from waiting for a late packet, and a conversation suffers from it.
	if b.listenerOfCaller(s) == nil {
		m.Audio.SetPatience(media.ModemPatience)
	} else {
		m.Audio.SetPatience(media.VoicePatience)
	}
	if m.NeedsPolling() {
		b.readCaller(s)
	}
	m.Audio.Advance(b.config.Loop.Now())
	b.forwardCallerFrames(s)
	return Report{Activity: m.Activity()}
}

// listenerOfCaller returns the stream to which the caller's speech goes at this moment, or nil.
func (b *Bridge) listenerOfCaller(s Scene) *media.Stream {
	o := b.findWithAudio(s.Bridged)
	if o == nil || s.operatorHears(o, b.voicePath()) != speech {
		return nil
	}
	return o.media.Audio
}

// readCaller gives each packet to the modem before it relays the packet.
// The operator therefore does not get a packet in which the modem has noticed the start of a push.
func (b *Bridge) readCaller(s Scene) {
	now := b.config.Loop.Now()
	stream := b.caller.Media().Audio
	for packet := range stream.Arrivals(now) {
		b.forwardCallerFrames(s)
		if listener := b.listenerOfCaller(s); listener != nil {
			listener.RelayPacket(stream, packet, now)
		}
	}
	for _, packet := range stream.Events() {
		b.RelayKeyPacket(s.recipientOfCallerKeys(), packet)
	}
}

// forwardCallerFrames gives the caller's complete frames to the recording, the modem and the operator.
func (b *Bridge) forwardCallerFrames(s Scene) {
	stream := b.caller.Media().Audio
	for stream.Read(&b.in) {
		b.recorder.fromCaller(&b.in)
		b.config.Modem.Receive(&b.in)
		if listener := b.listenerOfCaller(s); listener != nil {
			listener.RelayFrame(stream, &b.in, b.config.Loop.Now())
		}
	}
}

func (b *Bridge) pollOperator(o *operator, s Scene) Report {
	var report Report
	o.media.Audio.SetPatience(media.VoicePatience)
	if o.media.NeedsPolling() {
		report.Keys = b.readOperator(o, s)
	}
	o.media.Audio.Advance(b.config.Loop.Now())
	b.forwardOperatorFrames(o, s)
	report.FramesPlayed = o.takePlayedFrames()
	report.Activity = o.media.Activity()
	if o.muted && report.Audio { // Like comfort noise, muted audio shows only that the leg is alive.
		report.Audio = false
		report.ComfortNoise = true
	}
	return report
}

// isHeardByCaller reports whether an operator's speech goes to the caller at this moment.
func (b *Bridge) isHeardByCaller(o *operator, s Scene) bool {
	return o.leg == s.Audible && b.caller.Media().HasAudio() && s.callerHears(b.config.Modem.Transmitting()) == speech
}

// readOperator relays the packets that have arrived from an operator, and returns the DTMF packets among them.
func (b *Bridge) readOperator(o *operator, s Scene) []media.Event {
	now := b.config.Loop.Now()
	stream := o.media.Audio
	for packet := range stream.Arrivals(now) {
		if b.isHeardByCaller(o, s) {
			b.caller.Media().Audio.RelayPacket(stream, packet, now)
		}
		b.forwardOperatorFrames(o, s)
	}
	return stream.Events()
}

// forwardOperatorFrames gives an operator's complete frames to the caller and the recording, if the caller hears that operator.
func (b *Bridge) forwardOperatorFrames(o *operator, s Scene) {
	isHeard := b.isHeardByCaller(o, s)
	for o.media.Audio.Read(&b.in) {
		o.muted = o.leg.IsMuted(&b.in.Samples)
		if isHeard {
			b.caller.Media().Audio.RelayFrame(o.media.Audio, &b.in, b.config.Loop.Now())
			b.recorder.queueSpeech(&b.in)
		}
	}
	if isHeard {
		b.countPlayed(o)
	}
}

// countPlayed credits an operator with the speech that has left for the caller since the last count.
func (b *Bridge) countPlayed(o *operator) {
	before := b.relayedToCaller
	b.relayedToCaller = b.caller.Media().Audio.Relayed()
	if !o.muted && b.occupantCanHear() {
		o.played += b.relayedToCaller - before
	}
}

// occupantCanHear reports whether a person would hear what we send to the caller now.
// A vehicle plays nothing before it has our 200, and turns its speaker off while a modem is sending.
func (b *Bridge) occupantCanHear() bool {
	hasOurAnswer := b.caller.Confirmed() || b.CallerHasSentRTP()
	return hasOurAnswer && b.caller.Media().Negotiated.Send && b.voicePath() == open
}

// takePlayedFrames returns the whole frames that have been played since its last call.
// The remainder is kept, because a phone that sends short packets needs several to fill a frame.
func (o *operator) takePlayedFrames() int {
	frames := int(o.played / media.FrameDuration)
	o.played %= media.FrameDuration
	return frames
}
