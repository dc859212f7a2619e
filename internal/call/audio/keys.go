package audio

import (
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// SendKey sends a whole press of a DTMF key to a leg. It is for a key that came by INFO, or that was delayed.
func (b *Bridge) SendKey(to leg.Leg, key byte) {
	if !b.getsKeys(to) {
		return
	}
	b.keyPresses++
	for _, packet := range media.Press(key, b.keyPresses) {
		to.Media().Audio.WriteEvent(packet)
	}
}

// SendCallerKey is SendKey for a key that the caller has pressed.
func (b *Bridge) SendCallerKey(s Scene, key byte) { b.SendKey(s.recipientOfCallerKeys(), key) }

// RelayKeyPacket sends one packet of a key press to a leg, as it has arrived.
func (b *Bridge) RelayKeyPacket(to leg.Leg, packet media.Event) {
	if b.getsKeys(to) {
		to.Media().Audio.WriteEvent(packet)
	}
}

func (b *Bridge) getsKeys(l leg.Leg) bool {
	if l == b.caller {
		return l.Media().HasAudio() && callerGetsKeys(b.voicePath())
	}
	return b.findWithAudio(l) != nil
}
