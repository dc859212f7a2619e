package media

import "math"

// Tone writes the n-th frame of a sine wave to out. The frames for consecutive values
// of n join without a break.
func Tone(out *Samples, n int, hertz, amplitude float64) {
	step := 2 * math.Pi * hertz / SampleRate
	phase := step * float64(n*FrameSamples)
	// Each sample is computed from the two before it, which avoids a call of Sin for each sample.
	before := amplitude * math.Sin(phase-step)
	now := amplitude * math.Sin(phase)
	factor := 2 * math.Cos(step)
	for i := range out {
		out[i] = int16(now)
		before, now = now, factor*now-before
	}
}

// Ringback writes the n-th frame of Europe's ringing tone: 425 Hz, on for 1 s and off for 4 s.
func Ringback(out *Samples, n int) {
	const on, period = 50, 250 // in frames
	*out = Samples{}
	if n%period < on {
		Tone(out, n%period, 425, 4000)
	}
}
