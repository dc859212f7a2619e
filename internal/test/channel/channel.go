// Package channel simulates what a mobile network and a trunk do to audio.
// Only tests and measurements use it.
package channel

import (
	"math"
	"math/rand/v2"

	"github.com/zaf/g711"
)

const frameSamples = 160

// Frame is 20 ms of audio on its way.
type Frame struct {
	Samples [frameSamples]int16
	Lost    bool // the packet that carried it never arrived
}

// Stage changes each frame of one stream, in order.
type Stage func(f *Frame)

// Impairment makes a stage for a new stream.
type Impairment func(r *rand.Rand) Stage

// Chain applies impairments one after the other.
func Chain(impairments ...Impairment) Impairment {
	return func(r *rand.Rand) Stage {
		var stages []Stage
		for _, impairment := range impairments {
			stages = append(stages, impairment(rand.New(rand.NewPCG(r.Uint64(), 0))))
		}
		return func(f *Frame) {
			for _, stage := range stages {
				stage(f)
			}
		}
	}
}

// Clip rounds v to a sample.
func Clip(v float64) int16 { return int16(max(min(math.Round(v), math.MaxInt16), -math.MaxInt16)) }

// bySample makes an impairment that changes one sample at a time. start is called once for each stream, and
// returns the function that changes that stream's samples.
func bySample(start func(r *rand.Rand) func(float64) float64) Impairment {
	return func(r *rand.Rand) Stage {
		change := start(r)
		return func(f *Frame) {
			for i, v := range f.Samples {
				f.Samples[i] = Clip(change(float64(v)))
			}
		}
	}
}

func stateless(change func(float64) float64) Impairment {
	return bySample(func(*rand.Rand) func(float64) float64 { return change })
}

// ALaw quantizes as G.711 A-law does.
func ALaw() Impairment { return companded(g711.EncodeAlawFrame, g711.DecodeAlawFrame) }

// ULaw quantizes as G.711 µ-law does.
func ULaw() Impairment { return companded(g711.EncodeUlawFrame, g711.DecodeUlawFrame) }

func companded(encode func(int16) byte, decode func(byte) int16) Impairment {
	return func(*rand.Rand) Stage {
		return func(f *Frame) {
			for i, v := range f.Samples {
				f.Samples[i] = decode(encode(v))
			}
		}
	}
}

// Gain amplifies by some decibels, and clips.
func Gain(dB float64) Impairment {
	factor := math.Pow(10, dB/20)
	return stateless(func(v float64) float64 { return v * factor })
}

// Invert negates every sample.
func Invert() Impairment { return stateless(func(v float64) float64 { return -v }) }

// Noise adds white noise, snr decibels below the level of the data in an uplink with the lab tables.
func Noise(snr float64) Impairment {
	const dataRMS = 4700
	size := dataRMS * math.Pow(10, -snr/20)
	return bySample(func(r *rand.Rand) func(float64) float64 {
		return func(v float64) float64 { return v + size*r.NormFloat64() }
	})
}

// AGC pulls the level toward a target, with an attack of 5 ms and a release of 200 ms.
func AGC() Impairment {
	return bySample(func(*rand.Rand) func(float64) float64 {
		envelope := 3000.0
		return func(v float64) float64 {
			rate := 1.0 / 1600
			if math.Abs(v) > envelope {
				rate = 1.0 / 40
			}
			envelope += rate * (math.Abs(v) - envelope)
			return v * 4000 / max(envelope, 400)
		}
	})
}

// Band passes 300 to 3400 Hz, through fourth-order Butterworth filters.
func Band() Impairment {
	return Chain(biquad(300, 0.5412, -1), biquad(300, 1.3066, -1), biquad(3400, 0.5412, 1), biquad(3400, 1.3066, 1))
}

// biquad is a low-pass for side 1 and a high-pass for side -1.
func biquad(hertz, q, side float64) Impairment {
	sin, cos := math.Sincos(2 * math.Pi * hertz / 8000)
	a0 := 1 + sin/(2*q)
	b0, a1, a2 := (1-side*cos)/2/a0, -2*cos/a0, (2-a0)/a0
	return bySample(func(*rand.Rand) func(float64) float64 {
		var s1, s2 float64
		return func(x float64) float64 {
			y := b0*x + s1
			s1 = 2*side*b0*x - a1*y + s2
			s2 = b0*x - a2*y
			return y
		}
	})
}

// Zeroed silences a share of the frames, without marking them as lost.
func Zeroed(share float64) Impairment {
	return func(r *rand.Rand) Stage {
		return func(f *Frame) {
			if r.Float64() < share {
				f.Samples = [frameSamples]int16{}
			}
		}
	}
}

// PacketLoss loses a share of the packets independently.
func PacketLoss(share float64) Impairment { return BurstLoss(share, 1/(1-share)) }

// BurstLoss loses a share of the packets, in runs of the given mean length.
func BurstLoss(share, meanRun float64) Impairment {
	return func(r *rand.Rand) Stage {
		losing := false
		return func(f *Frame) {
			if losing {
				losing = r.Float64() >= 1/meanRun
			} else {
				losing = r.Float64() < share/(1-share)/meanRun
			}
			if losing {
				*f = Frame{Lost: true}
			}
		}
	}
}
