package bench

import (
	"math"
	"time"

	"example.com/psap-sip/media"
)

// Pauses describes the pauses within an uplink, in which a vehicle sends nothing unless its microphone is open.
type Pauses struct {
	Quietest Level // of the pauses that arrived; infinite if none did
	Signal   Level // of the uplink's loud frames
	AnyLost  bool
}

// UplinkPauses measures the pauses of the latest decoded uplink, from the time since to the uplink's end.
func (e *Listener) UplinkPauses(since time.Duration) Pauses {
	const (
		ringing  = media.FrameSamples // A codec needs the start of a pause to fall silent.
		guard    = 16                 // samples, for the filters of the line
		measured = media.FrameSamples - guard
	)
	p := Pauses{Quietest: Level(math.Inf(1)), Signal: e.Loudness(e.UplinkBegan(), e.UplinkEnd().Earliest)}
	zeros := 0
	for at := samplesIn(since); at < min(e.uplink.lastSeen, len(e.audio)); at++ {
		if e.uplink.sample(at-e.uplink.origin) == 0 {
			zeros++
			continue
		}
		if zeros >= ringing+measured {
			from, to := at-guard-measured, at-guard
			if e.LostBetween(durationOf(from), durationOf(to)+media.FrameDuration) > 0 {
				p.AnyLost = true
			} else {
				p.Quietest = min(p.Quietest, levelOf(e.audio[from:to]))
			}
		}
		zeros = 0
	}
	return p
}
