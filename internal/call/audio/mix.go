package audio

import (
	"slices"

	"example.com/psap-sip/media"
)

// mixer is what the bridge needs only while the call has a party. It is allocated with the first party, and never for a frame.
type mixer struct {
	caller    *channel
	recording limiter
	ringback  media.Samples // The present frame of the ringback.
	frame     int           // The frames since the mixer was made.
}

// channel is one leg's way into the mixer and out of it.
type channel struct {
	queue    media.Playout // It turns the leg's frames, which arrive unevenly, into one frame for each tick.
	voice    media.Samples // The leg's present frame.
	unspoken int           // How many frames in the queue have come from a microphone that is on.
	speaks   bool          // The present frame is one of those.

	limiter limiter  // It limits what the leg hears.
	key     keyTones // While they last, the leg hears them in place of its mix.
}

func newChannel() *channel {
	// People notice a delay more than a lost frame, so the delay that a stall has caused must go soon.
	const trimAfter = 16 * media.FrameDuration
	return &channel{queue: media.Playout{TrimAfter: trimAfter}}
}

// prepareMixer gives every leg a channel if the call has a party, and frees the mixer otherwise.
func (b *Bridge) prepareMixer() {
	hasParty := slices.ContainsFunc(b.members, func(m *member) bool { return m.isParty })
	switch {
	case !hasParty:
		b.mixer = nil
	case b.mixer == nil:
		b.mixer = &mixer{caller: newChannel()}
	}
	for _, m := range b.members {
		switch {
		case !hasParty:
			m.channel = nil
		case m.channel == nil:
			m.channel = newChannel()
		}
	}
}

// push queues a frame that has arrived from the leg.
func (c *channel) push(frame *media.Frame, isMuted bool) {
	const longestBurst = 8 // The queue drops the frames of a longer burst.
	c.queue.Push(frame)
	if !frame.Gap && !isMuted {
		c.unspoken = min(c.unspoken+1, longestBurst)
	}
}

// advance makes the next frame of the queue the present frame.
func (c *channel) advance() {
	c.queue.Pop(&c.voice)
	c.speaks = c.unspoken > 0
	c.unspoken = max(c.unspoken-1, 0)
}

// advanceMixer takes the next frame of every leg.
func (b *Bridge) advanceMixer() {
	b.mixer.caller.advance()
	for _, m := range b.members {
		m.channel.advance()
	}
	media.Ringback(&b.mixer.ringback, b.mixer.frame)
	b.mixer.frame++
}

// mixForCaller writes the caller's mix to out, and credits each member with the speech that the occupant hears.
func (b *Bridge) mixForCaller(s Scene, out *media.Samples) {
	var total sum
	for _, talker := range b.members {
		v := s.volumeForCaller(talker)
		total.add(&talker.channel.voice, v)
		if v == full && talker.channel.speaks && b.occupantCanHear() {
			talker.played += media.FrameDuration
		}
	}
	if s.ringsForCaller() {
		total.add(&b.mixer.ringback, soft)
	}
	if s.beepsForCaller() {
		holdTone(out, b.mixer.frame)
		total.add(out, full)
	}
	b.mixer.caller.limiter.limit(&total, out)
}

// mixForMember writes a member's mix to out.
func (b *Bridge) mixForMember(s Scene, listener *member, path voicePath, out *media.Samples) {
	if listener.channel.key.play(out) {
		return
	}
	var total sum
	if s.callerIsHeard(path) {
		total.add(&b.mixer.caller.voice, full)
	}
	for _, talker := range b.members {
		total.add(&talker.channel.voice, s.volumeForMember(listener, talker))
	}
	if s.ringsForMember(listener) {
		total.add(&b.mixer.ringback, soft)
	}
	if path == blockedWithTickDue {
		softTick(out)
		total.add(out, full)
	}
	listener.channel.limiter.limit(&total, out)
}

// recordConference records all voices but the caller's, together with the sound that we have made for the caller.
// It overwrites that sound.
func (b *Bridge) recordConference(s Scene, ours *media.Samples) {
	if !b.recorder.isOn() {
		return
	}
	var total sum
	total.add(ours, full)
	for _, talker := range b.members {
		total.add(&talker.channel.voice, s.volumeForRecording(talker))
	}
	b.mixer.recording.limit(&total, ours)
	b.recorder.soundToCaller(ours)
}
