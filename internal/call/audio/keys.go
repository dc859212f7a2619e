package audio

import (
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/media"
)

// SendKey sends a whole press of a DTMF key to a leg. It is for a key that came by INFO, or that was delayed.
func (b *Bridge) SendKey(s Scene, to leg.Leg, key byte) {
	if !b.getsKeys(s, to) {
		return
	}
	b.keyPresses++
	for _, packet := range media.Press(key, b.keyPresses) {
		to.Media().Audio.WriteEvent(packet)
	}
}

// SendCallerKey is SendKey for a key that the caller has pressed.
func (b *Bridge) SendCallerKey(s Scene, key byte) { b.SendKey(s, s.recipientOfCallerKeys(), key) }

// SendPartyKey is SendKey for a party that has joined. If the party has not agreed to DTMF packets, it gets the key's tones.
func (b *Bridge) SendPartyKey(s Scene, to leg.Leg, key byte) {
	switch m := b.findWithAudio(to); {
	case m == nil:
	case m.media.Negotiated.EventType == 0:
		m.channel.key = keyTones{key: key}
	default:
		b.SendKey(s, to, key)
	}
}

// RelayKeyPacket sends one packet of a key press to a leg, as it has arrived.
func (b *Bridge) RelayKeyPacket(s Scene, to leg.Leg, packet media.Event) {
	if b.getsKeys(s, to) {
		to.Media().Audio.WriteEvent(packet)
	}
}

func (b *Bridge) getsKeys(s Scene, l leg.Leg) bool {
	if l == b.caller {
		return l.Media().HasAudio() && s.callerGetsKeys(b.voicePath())
	}
	return b.findWithAudio(l) != nil
}
