package audio

import (
	"slices"
	"time"

	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// These times are in frames.
const (
	// silentHoldAfter is for how long a phone that has put the call on hold may be quiet before we play our own sound.
	silentHoldAfter = second
	// earlyMediaPause is for how long early media may be quiet before we play our own ringback. It is longer than the pause in any ringback.
	earlyMediaPause = 5 * second
)

// member is what the bridge knows of a leg other than the caller's: an operator's or a party's.
type member struct {
	leg      leg.Leg
	media    *leg.Media
	isParty  bool
	answered bool
	muted    bool          // The last frame came from a microphone that is off.
	played   time.Duration // The audio that has left for the caller, and has not been reported yet.
	// quietFor counts the frames since the last sound. It is kept only for a ringing party, and for a leg on hold.
	quietFor int
	channel  *channel // It is nil unless the call has a party.
}

// AddOperator gives the bridge an operator's leg, which may still be ringing.
func (b *Bridge) AddOperator(l leg.Leg) { b.add(&member{leg: l, media: l.Media()}) }

// AddParty gives the bridge a party's leg, which is still ringing.
func (b *Bridge) AddParty(l leg.Leg) {
	b.add(&member{leg: l, media: l.Media(), isParty: true, quietFor: earlyMediaPause})
}

func (b *Bridge) add(m *member) {
	b.members = append(b.members, m)
	b.prepareMixer()
}

// Remove stops all audio to and from an operator's or a party's leg.
func (b *Bridge) Remove(l leg.Leg) {
	b.members = slices.DeleteFunc(b.members, func(m *member) bool { return m.leg == l })
	b.prepareMixer()
}

// Answered says that an operator's or a party's leg has been answered.
func (b *Bridge) Answered(l leg.Leg) {
	if m := b.find(l); m != nil {
		m.answered = true
		m.quietFor = 0
	}
}

// Promote says that a party's leg is an operator's leg from now on.
func (b *Bridge) Promote(l leg.Leg) {
	if m := b.find(l); m != nil {
		m.isParty = false
	}
	b.prepareMixer()
}

// find returns the member that has a leg, or nil.
func (b *Bridge) find(l leg.Leg) *member {
	for _, m := range b.members {
		if m.leg == l {
			return m
		}
	}
	return nil
}

// findWithAudio is like find, but also returns nil if the leg's stream cannot be used.
func (b *Bridge) findWithAudio(l leg.Leg) *member {
	if m := b.find(l); m != nil && m.media.HasAudio() {
		return m
	}
	return nil
}

func (m *member) isRingingParty() bool { return m.isParty && !m.answered }

func (m *member) isJoinedParty() bool { return m.isParty && m.answered }

func (m *member) isOnHold() bool { return m.answered && m.media.OnHold() }

// listenForSound notes a frame from the member, if its quiet matters.
func (m *member) listenForSound(samples *media.Samples) {
	const quiet = 256 // This is 42 dB below full scale.
	isSound := func(v int16) bool { return v > quiet || v < -quiet }
	if m.quietFor > 0 && slices.ContainsFunc(samples[:], isSound) {
		m.quietFor = 0
	}
}

// countQuiet counts one frame.
func (m *member) countQuiet() {
	if m.isRingingParty() || m.isOnHold() {
		m.quietFor++
	} else {
		m.quietFor = 0
	}
}

// withMembers completes a scene with what only the bridge knows.
func (b *Bridge) withMembers(s Scene) Scene {
	for _, m := range b.members {
		switch {
		case m.isJoinedParty():
			s.isConference = true
		case m.isRingingParty():
			s.partyRings = true
			s.partyRingsInSilence = s.partyRingsInSilence || m.quietFor >= earlyMediaPause
		case m.leg == s.Bridged:
			s.holdsInSilence = m.quietFor >= silentHoldAfter
		}
	}
	return s
}
