package audio

import (
	"strings"

	"example.com/psap-sip/media"
)

// These times are in frames.
const (
	second = int(media.SampleRate / media.FrameSamples)

	// announcementAfter is one cycle of media.Ringback.
	announcementAfter = 5 * second
	announcementEvery = 15 * second
	holdToneCycle     = 2 * second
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

// holdTones is what a caller on hold hears: two soft beeps every two seconds, and the announcement again and again.
type holdTones struct{ frame int }

func (h *holdTones) rewind() { h.frame = 0 }

// play writes the next frame. The first two beeps come before the announcement, so that a very short hold does not cut a sentence.
func (h *holdTones) play(out *media.Samples, announcement []media.Samples) {
	period := max(announcementEvery, second+len(announcement)+holdToneCycle)
	at := h.frame % period
	h.frame++
	if spoken := at - second; spoken >= 0 && spoken < len(announcement) {
		*out = announcement[spoken]
	} else {
		holdTone(out, at)
	}
}

// holdTone writes the n-th frame of the beeps.
func holdTone(out *media.Samples, n int) {
	const (
		hertz     = 600  // A frame has a whole number of cycles.
		amplitude = 2000 // This is 24 dB below full scale.
		beep      = second / 5
	)
	*out = media.Samples{}
	if part := n % holdToneCycle / beep; part == 0 || part == 2 {
		media.Tone(out, n%holdToneCycle, hertz, amplitude)
	}
}

// keyTones is one press of a DTMF key as sound (ITU-T Q.23). The zero value is no press.
type keyTones struct {
	key   byte
	frame int
}

// play writes the next frame, and reports whether the press, or the pause that follows it, still lasts.
func (k *keyTones) play(out *media.Samples) bool {
	const (
		keypad    = "123A456B789C*0#D"
		amplitude = 7000 // Each tone is 13 dB below full scale.
		press     = second / 10
		pause     = second / 10
	)
	rows := [...]float64{697, 770, 852, 941}
	columns := [...]float64{1209, 1336, 1477, 1633}
	at := strings.IndexByte(keypad, k.key)
	if at < 0 || k.frame == press+pause {
		return false
	}
	*out = media.Samples{}
	if k.frame < press {
		var column media.Samples
		media.Tone(out, k.frame, rows[at/len(columns)], amplitude)
		media.Tone(&column, k.frame, columns[at%len(columns)], amplitude)
		for i := range out {
			out[i] += column[i]
		}
	}
	k.frame++
	return true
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
