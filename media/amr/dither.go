package amr

import (
	"math"
	"math/rand/v2"
)

// dither adds noise 30 dB below the signal, which the codec's own noise covers.
//
// Each of the modem's messages has a pure tone that ends in a step. Without dither, that makes Debian's AMR-WB
// encoder send an unstable filter, and the message is lost at a fifth of all positions within a frame.
type dither struct{ random rand.PCG }

func (d *dither) add(samples []int16) {
	const level = 0.055 // the peak of the uniform noise, relative to the signal's RMS
	var energy float64
	for _, v := range samples {
		energy += float64(v) * float64(v)
	}
	scale := float32(level * math.Sqrt(energy/float64(len(samples))) / math.MaxInt16)
	for i, v := range samples {
		samples[i] = clip(float32(v) + scale*float32(int16(d.random.Uint64())))
	}
}
