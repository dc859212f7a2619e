package audio

import (
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// Report is what the bridge has found while it read a leg.
type Report struct {
	// Activity is set only by Poll.
	leg.Activity
	// FramesPlayed is how many frames of a member's audio have left for an occupant who could hear them.
	FramesPlayed int
	// Keys are a member's DTMF packets. They are valid until the leg is read again.
	Keys []media.Event
}

// BeginTick prepares the legs for a tick. Call it before Poll.
// From then on, the two legs between which speech is relayed cause a leg.Arrival for each packet.
func (b *Bridge) BeginTick(s Scene) {
	b.recorder.start(b.config.Record)
	if !b.caller.Media().HasAudio() {
		return
	}
	s = b.withMembers(s)
	callerUrgency := leg.OnTick
	for _, m := range b.members {
		if !m.media.HasAudio() {
			continue
		}
		urgency := leg.OnTick
		if m.leg == s.Audible && !s.isConference {
			urgency = relayUrgency(b.caller.Media(), m.media)
			callerUrgency = urgency
		}
		b.config.Loop.Watch(m.leg, urgency)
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
	s = b.withMembers(s)
	if l == b.caller {
		return b.pollCaller(s)
	}
	if m := b.findWithAudio(l); m != nil {
		return b.pollMember(m, s)
	}
	return Report{}
}

// Read reads the packets that have arrived on a leg between two ticks.
func (b *Bridge) Read(l leg.Leg, s Scene) Report {
	s = b.withMembers(s)
	if l == b.caller {
		b.readCaller(s)
		return Report{}
	}
	m := b.findWithAudio(l)
	if m == nil {
		return Report{}
	}
	keys := b.readMember(m, s)
	return Report{FramesPlayed: m.takePlayedFrames(), Keys: keys}
}

func (b *Bridge) pollCaller(s Scene) Report {
	m := b.caller.Media()
	if !m.HasAudio() {
		return Report{}
	}
	// A modem gains from waiting for a late packet, and a conversation suffers from it.
	hasListener := s.isConference || b.findWithAudio(s.Bridged) != nil
	if hasListener && s.callerIsHeard(b.voicePath()) {
		m.Audio.SetPatience(media.VoicePatience)
	} else {
		m.Audio.SetPatience(media.ModemPatience)
	}
	if m.NeedsPolling() {
		b.readCaller(s)
	}
	m.Audio.Advance(b.config.Loop.Now())
	b.forwardCallerFrames(s)
	return Report{Activity: m.Activity()}
}

// listenerOfCaller returns the stream to which the caller's speech is relayed at this moment, or nil.
func (b *Bridge) listenerOfCaller(s Scene) *media.Stream {
	m := b.findWithAudio(s.Bridged)
	if m == nil || s.memberHears(m, b.voicePath()) != speech {
		return nil
	}
	return m.media.Audio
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
		b.RelayKeyPacket(s, s.recipientOfCallerKeys(), packet)
	}
}

// forwardCallerFrames gives the caller's complete frames to the recording, the modem and those who hear the caller.
func (b *Bridge) forwardCallerFrames(s Scene) {
	stream := b.caller.Media().Audio
	for stream.Read(&b.in) {
		b.recorder.fromCaller(&b.in)
		b.config.Modem.Receive(&b.in)
		if listener := b.listenerOfCaller(s); listener != nil {
			listener.RelayFrame(stream, &b.in, b.config.Loop.Now())
		}
		if b.mixer != nil && s.callerIsHeard(b.voicePath()) {
			b.mixer.caller.push(&b.in, false)
		}
	}
}

func (b *Bridge) pollMember(m *member, s Scene) Report {
	var report Report
	m.media.Audio.SetPatience(media.VoicePatience)
	if m.media.NeedsPolling() {
		report.Keys = b.readMember(m, s)
	}
	m.media.Audio.Advance(b.config.Loop.Now())
	b.forwardMemberFrames(m, s)
	report.FramesPlayed = m.takePlayedFrames()
	report.Activity = m.media.Activity()
	if m.muted && report.Audio { // Like comfort noise, muted audio shows only that the leg is alive.
		report.Audio = false
		report.ComfortNoise = true
	}
	return report
}

// isRelayedToCaller reports whether a member's speech is relayed to the caller at this moment.
func (b *Bridge) isRelayedToCaller(m *member, s Scene) bool {
	return m.leg == s.Audible && b.caller.Media().HasAudio() && s.callerHears(b.config.Modem.Transmitting()) == speech
}

// readMember relays the packets that have arrived from a member, and returns the DTMF packets among them.
func (b *Bridge) readMember(m *member, s Scene) []media.Event {
	now := b.config.Loop.Now()
	stream := m.media.Audio
	for packet := range stream.Arrivals(now) {
		if b.isRelayedToCaller(m, s) {
			b.caller.Media().Audio.RelayPacket(stream, packet, now)
		}
		b.forwardMemberFrames(m, s)
	}
	return stream.Events()
}

// forwardMemberFrames gives a member's complete frames to the mixer, if there is one.
// If the member's speech is relayed to the caller, they also go to the caller and the recording.
func (b *Bridge) forwardMemberFrames(m *member, s Scene) {
	isRelayed := b.isRelayedToCaller(m, s)
	for m.media.Audio.Read(&b.in) {
		m.muted = m.leg.IsMuted(&b.in.Samples)
		m.listenForSound(&b.in.Samples)
		if m.channel != nil {
			m.channel.push(&b.in, m.muted)
		}
		if isRelayed {
			b.caller.Media().Audio.RelayFrame(m.media.Audio, &b.in, b.config.Loop.Now())
			b.recorder.queueSpeech(&b.in)
		}
	}
	if isRelayed {
		b.countPlayed(m)
	}
}

// countPlayed credits a member with the speech that has left for the caller since the last count.
func (b *Bridge) countPlayed(m *member) {
	before := b.relayedToCaller
	b.relayedToCaller = b.caller.Media().Audio.Relayed()
	if !m.muted && b.occupantCanHear() {
		m.played += b.relayedToCaller - before
	}
}

// occupantCanHear reports whether a person would hear what we send to the caller now.
// A vehicle plays nothing before it has our 200, and turns its speaker off while a modem is sending.
func (b *Bridge) occupantCanHear() bool {
	hasOurAnswer := b.CallerHasSentRTP() || b.caller.Confirmed()
	return hasOurAnswer && b.caller.Media().Negotiated.Send && b.voicePath() == open
}

// takePlayedFrames returns the whole frames that have been played since its last call.
// The remainder is kept, because a phone that sends short packets needs several to fill a frame.
func (m *member) takePlayedFrames() int {
	frames := int(m.played / media.FrameDuration)
	m.played %= media.FrameDuration
	return frames
}
