package audio

import (
	"example.com/psap-sip/media"
)

// These times are in frames.
const (
	second = int(media.SampleRate / media.FrameSamples)

	// announcementAfter is one cycle of media.Ringback.
	announcementAfter = 5 * second
	announcementEvery = 15 * second
)

// waitingTones is what a party hears while it waits: one cycle of ringback, then the announcement again and again.
type waitingTones struct{ frame int }

func (w *waitingTones) rewind() { w.frame = 0 }

// play writes the next frame. However long the announcement is, one cycle of ringback comes before each repetition.
// If ringing is false, silence takes the place of the ringback.
func (w *waitingTones) play(out *media.Samples, announcement []media.Samples, ringing bool) {
	period := max(announcementEvery, announcementAfter+len(announcement))
	at := w.frame % period
	w.frame++
	switch spoken := at - announcementAfter; {
	case spoken >= 0 && spoken < len(announcement):
		*out = announcement[spoken]
	case ringing:
		media.Ringback(out, at)
	default:
		*out = media.Samples{}
	}
}

// modemTicks times the ticks that tell an operator that a call is alive while a modem blocks the voice path.
type modemTicks struct{ frame int }

// due counts a frame, and reports whether the frame has a tick.
// The first tick waits half a second, because speech can be mistaken for a modem for a frame or two.
func (m *modemTicks) due(voiceBlocked bool) bool {
	if !voiceBlocked {
		m.frame = 0
		return false
	}
	m.frame++
	return m.frame%second == second/2
}

// softTick writes one frame of a soft tone.
func softTick(out *media.Samples) {
	const (
		hertz     = 900  // A frame has a whole number of cycles.
		amplitude = 1000 // This is 30 dB below full scale.
	)
	media.Tone(out, 0, hertz, amplitude)
}
