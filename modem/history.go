package modem

import (
	"math"
	"math/bits"
)

// history is the recent past of a received stream. Lost samples read as zeros, and so do samples
// outside the part that is kept.
type history struct {
	samples []int16
	start   Sample
	keep    int      // how many samples must be kept
	lost    [16]Loss // the losses of the latest frames, as a ring
}

func (h *history) end() Sample { return h.start + Sample(len(h.samples)) }

// retain sets how far back the history reaches from now on.
func (h *history) retain(frames int) {
	if h.keep == frames*FrameSamples {
		return
	}
	h.keep = frames * FrameSamples
	h.slide(make([]int16, 0, h.keep+h.keep/2+FrameSamples))
}

func (h *history) slide(into []int16) {
	drop := max(len(h.samples)-h.keep, 0)
	h.samples = append(into, h.samples[drop:]...)
	h.start += Sample(drop)
}

func (h *history) push(in *Frame, lost Loss) {
	if len(h.samples)+FrameSamples > cap(h.samples) {
		h.slide(h.samples[:0])
	}
	lost &= LostFrame
	h.lost[h.end()/FrameSamples%Sample(len(h.lost))] = lost
	h.samples = append(h.samples, in[:]...)
	const millisecond = SampleRate / 1000
	frame := h.samples[len(h.samples)-FrameSamples:]
	for ; lost != 0; lost &= lost - 1 { // each round clears the lowest set bit
		clear(frame[millisecond*bits.TrailingZeros32(uint32(lost)):][:millisecond])
	}
}

// lostShare returns the share of the samples between from and to that was lost. The range must be
// within the latest 16 frames.
func (h *history) lostShare(from, to Sample) float32 {
	lost, frames := 0, 0
	for at := max(from, 0); at < to; at += FrameSamples {
		lost += bits.OnesCount32(uint32(h.lost[at/FrameSamples%Sample(len(h.lost))]))
		frames++
	}
	return float32(lost) / float32(max(frames, 1)*bits.OnesCount32(uint32(LostFrame)))
}

func (h *history) at(i Sample) int16 {
	i -= h.start
	if i < 0 || i >= Sample(len(h.samples)) {
		return 0
	}
	return h.samples[i]
}

// sharpReach is how many samples sharpen looks to either side.
const sharpReach = 2

// sharpen is a band-pass filter around 2 kHz that adds no delay. It favours the modem's pulses over
// tones, speech and a DC offset.
func sharpen(before, at, after int16) float32 {
	return float32(2*int32(at) - int32(before) - int32(after))
}

func (h *history) sharp(i Sample) float32 {
	return sharpen(h.at(i-sharpReach), h.at(i), h.at(i+sharpReach))
}

// power returns the mean square of the sharpened signal, over the samples that are not silent.
func (h *history) power(from, to Sample) float32 {
	var sum, n float32
	for i := from; i < to; i++ {
		if v := h.sharp(i); v != 0 {
			sum += v * v
			n++
		}
	}
	return sum / max(n, 1)
}

// energy returns the sum of squares of the sharpened signal.
func (h *history) energy(from, to Sample) (sum float32) {
	for i := from; i < to; i++ {
		v := h.sharp(i)
		sum += v * v
	}
	return sum
}

// purity returns the share of the energy that a tone with the given period, in samples, has in the tone
// part of the sync frame at start. Blocks of 10 ms are summed without their phase, because a codec or a
// sample slip may break the phase.
func (h *history) purity(start Sample, period int) float32 {
	const block = 80
	var tone, total float64
	for from := start + toneSamples%block/2; from+block <= start+toneSamples; from += block {
		var re, im, sum, squares float64
		for i := range block {
			v := float64(h.at(from + Sample(i)))
			sin, cos := math.Sincos(2 * math.Pi * float64(i) / float64(period))
			re += v * cos
			im += v * sin
			sum += v
			squares += v * v
		}
		tone += 2 * (re*re + im*im) / block
		total += squares - sum*sum/block
	}
	return float32(tone / max(total, 1))
}
