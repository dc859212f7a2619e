package bench

import (
	"slices"

	"example.com/psap-sip/media"
)

// playback is the audio that we have yet to send.
type playback struct {
	queued []int16
	loop   []int16 // repeated whenever the queue is empty; may be nil
}

func (v *playback) repeat(samples []int16) { v.loop = samples }

func (v *playback) play(samples []int16) {
	v.queued = slices.Concat(v.queued, samples)
	v.loop = nil
}

func (v *playback) remaining() int { return len(v.queued) }

func (v *playback) next(out *media.Samples) {
	if len(v.queued) == 0 {
		v.queued = v.loop
	}
	*out = media.Samples{}
	v.queued = v.queued[copy(out[:], v.queued):]
}
