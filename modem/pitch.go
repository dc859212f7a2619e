package modem

import "example.com/psap-sip/modem/internal/kernel"

// A speech codec builds much of its output by repeating what it gave one pitch period earlier. That copies old
// pulses to positions where none was sent. So the detector's filter also gets the part of the signal that looks
// like such a repetition, and training finds out how much of that part to subtract.

const (
	// The pitch periods that AMR and GSM can repeat, in samples.
	minPitch = 18
	maxPitch = 143

	pitchWindow = 48 // how many samples around a slot are compared with the past
)

// pitchCorrelator correlates a window with the signal.
var pitchCorrelator = func() kernel.Filter {
	offsets := make([]int32, pitchWindow)
	for i := range offsets {
		offsets[i] = int32(i)
	}
	return kernel.NewFilter(offsets)
}()

// repetition returns the samples that the past predicts at the four pulse positions of a slot. We cannot know
// the period that the codec chose, so each period counts by how well it fits the samples around the slot.
func (d *detector) repetition(s *slot) (predicted [4]float32) {
	lead := (pitchWindow - d.modulation.slot) / 2
	var signal [2*kernel.BlockSize + pitchWindow]float32
	if s.silent() || !d.read(signal[:maxPitch+pitchWindow], int(s.start)-lead-maxPitch) {
		return predicted
	}
	window := signal[maxPitch:][:pitchWindow]

	// Index i of fits and weights stands for the period maxPitch-i.
	var fits [2 * kernel.BlockSize]float32
	for i := 0; i < len(fits); i += kernel.BlockSize {
		pitchCorrelator.Add((*kernel.Block)(fits[i:]), signal[i:], window)
	}
	var weights [maxPitch - minPitch + 1]float32
	var total float32
	windowEnergy := fits[maxPitch] + 1
	scale := 1 / windowEnergy
	floor := 0.05 * windowEnergy // keeps a past that is nearly silent from being amplified
	pastEnergy := dot(signal[:pitchWindow], signal[:])
	for i := range weights {
		gain := max(fits[i], 0) / max(pastEnergy, floor)
		explained := gain * fits[i] * scale // the share of the window's energy that this period explains
		weights[i] = explained * explained * gain
		total += explained * explained
		pastEnergy += signal[i+pitchWindow]*signal[i+pitchWindow] - signal[i]*signal[i]
	}
	for q, peak := range d.modulation.peaks {
		predicted[q] = dot(weights[:], signal[lead+peak:]) / (total + 1e-9)
	}
	return predicted
}
