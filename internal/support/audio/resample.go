package audio

import (
	"math"

	"example.com/psap-sip/media"
)

// lowPass is a low-pass filter at 4 kHz, a windowed sinc. It has one set of taps for each phase, which is the
// position of an output sample between two input samples.
type lowPass struct {
	rate   int64
	reach  int // input samples on either side
	phases [][]float32
}

func newLowPass(rate int64) *lowPass {
	const crossings, phases = 24, 128
	if rate == media.SampleRate {
		return &lowPass{rate: rate, phases: [][]float32{{1}}}
	}
	step := float64(rate) / media.SampleRate
	k := &lowPass{rate: rate, reach: int(crossings * step)}
	for phase := range phases {
		taps := make([]float32, 2*k.reach+1)
		for i := range taps {
			x := (float64(i-k.reach) - float64(phase)/phases) / step
			sinc := 1.0
			if x != 0 {
				sinc = math.Sin(math.Pi*x) / (math.Pi * x)
			}
			taps[i] = float32(sinc / step * (0.5 + 0.5*math.Cos(math.Pi*x/(crossings+1))))
		}
		k.phases = append(k.phases, taps)
	}
	return k
}

// resampler brings one channel to 8 kHz.
type resampler struct {
	*lowPass
	in       []float32
	position int64 // the position in the input of the next output's first tap, in 8000ths of a sample
	out      []int16
}

func newResampler(k *lowPass) resampler { return resampler{lowPass: k, in: make([]float32, k.reach)} }

// convert turns as much of r.in as it can into r.out. last says that no more input follows.
func (r *resampler) convert(last bool) {
	if last {
		r.in = append(r.in, make([]float32, r.reach)...)
	}
	for ; int(r.position/media.SampleRate)+2*r.reach < len(r.in); r.position += r.rate {
		taps := r.phases[int(r.position%media.SampleRate)*len(r.phases)/media.SampleRate]
		var sum float32
		for i, v := range r.in[r.position/media.SampleRate:][:len(taps)] {
			sum += v * taps[i]
		}
		r.out = append(r.out, int16(min(max(sum, math.MinInt16), math.MaxInt16)))
	}
	r.in = append(r.in[:0], r.in[r.position/media.SampleRate:]...)
	r.position %= media.SampleRate
}
