package amr

import "math"

// The filter between 16 and 8 kHz is a half-band filter: apart from its centre, every second tap is zero. It is
// flat up to 3.4 kHz, and delays the signal by 1.4 ms.
const (
	tapPairs = 12
	span     = 2*tapPairs - 1 // from the centre to the last tap, at 16 kHz
)

// halfBand[i] weighs the two samples at a distance of 2i+1 from the centre. All weights sum to 1.
var halfBand = func() (taps [tapPairs]float32) {
	for i := range taps {
		x := math.Pi * float64(2*i+1)
		hamming := 0.54 + 0.46*math.Cos(x/(span+1))
		taps[i] = float32(math.Sin(x/2) / (x / 2) * hamming)
	}
	return taps
}()

// between interpolates the value halfway between the two middle samples of around.
func between(around *[2 * tapPairs]float32) (sum float32) {
	for i, tap := range &halfBand {
		sum += tap * (around[tapPairs-1-i] + around[tapPairs+i])
	}
	return sum
}

// delayLine holds a frame at 8 kHz, preceded by the last samples of the previous frame.
type delayLine [span + frameSamples]float32

func (d *delayLine) around(i int) *[2 * tapPairs]float32 { return (*[2 * tapPairs]float32)(d[i:]) }

func (d *delayLine) advance() { copy(d[:], d[frameSamples:]) }

type upsampler struct{ in delayLine }

func (u *upsampler) convert(wide *[2 * frameSamples]int16, narrow *[frameSamples]int16) {
	u.in.advance()
	for i, sample := range narrow {
		u.in[span+i] = float32(sample)
		wide[2*i] = clip(between(u.in.around(i)))
		wide[2*i+1] = int16(u.in[i+tapPairs])
	}
}

type downsampler struct{ even, odd delayLine }

func (d *downsampler) convert(narrow *[frameSamples]int16, wide *[2 * frameSamples]int16) {
	d.even.advance()
	d.odd.advance()
	for i := range narrow {
		d.even[span+i] = float32(wide[2*i])
		d.odd[span+i] = float32(wide[2*i+1])
		narrow[i] = clip((d.even[i+tapPairs] + between(d.odd.around(i))) / 2)
	}
}

func clip(v float32) int16 { return int16(min(max(v, math.MinInt16), math.MaxInt16)) }
