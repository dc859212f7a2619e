package audio

import (
	"example.com/psap-sip/media"
)

// Times in frames.
const (
	second = int(media.SampleRate / media.FrameSamples)

	ringbackCycle     = 5 * second
	announcementEvery = 15 * second
)

// waitingTones is what a party hears while it waits: one cycle of ringback, then the announcement again and again.
type waitingTones struct{ frame int }

func (w *waitingTones) rewind() { w.frame = 0 }

// play writes the next frame. An announcement that is long still leaves room for a cycle of ringback.
func (w *waitingTones) play(out *media.Samples, announcement []media.Samples, ringing bool) {
	period := max(announcementEvery, ringbackCycle+len(announcement))
	at := w.frame % period
	w.frame++
	switch spoken := at - ringbackCycle; {
	case spoken >= 0 && spoken < len(announcement):
		*out = announcement[spoken]
	case ringing:
		media.Ringback(out, at)
	default:
		*out = media.Samples{}
	}
}

// modemTicks times the ticks that tell an operator that a call is alive while the modem has the line.
type modemTicks struct{ frame int }

// due counts a frame. The first tick waits half a second, as speech may pass for the modem for a frame or two.
func (m *modemTicks) due(modemHasLine bool) bool {
	if !modemHasLine {
		m.frame = 0
		return false
	}
	m.frame++
	return m.frame%second == second/2
}

// softTick writes a frame of whole cycles, 30 dB below full scale.
func softTick(out *media.Samples) { media.Tone(out, 0, 900, 1000) }
