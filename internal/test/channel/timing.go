package channel

import (
	"math"
	"math/rand/v2"
	"slices"
)

// varyingDelay delays a stream by what delay returns for each sample, which
// may be a fraction. A negative delay gives silence.
func varyingDelay(start func(r *rand.Rand) (delay func(n int) float64)) Impairment {
	const size, half = 1 << 14, 8 // half is the interpolator's reach to either side, in samples
	return func(r *rand.Rand) Stage {
		delay := start(r)
		past := make([]float64, size)
		n := 0
		return func(f *Frame) {
			for i, v := range f.Samples {
				past[n%size] = float64(v)
				d := delay(n)
				whole, fraction := math.Modf(d)
				at := n + size - int(whole)
				switch {
				case d < 0:
					f.Samples[i] = 0
				case fraction == 0:
					f.Samples[i] = int16(past[at%size])
				default:
					var sum float64
					for k := -half; k < half; k++ {
						x := math.Pi * (float64(k) + fraction)
						sum += past[(at+k)%size] * math.Sin(x) / x * (1 + math.Cos(x/half)) / 2
					}
					f.Samples[i] = Clip(sum)
				}
				n++
			}
		}
	}
}

// Delay delays a stream by a fixed number of samples, drawn at random between least and most.
func Delay(least, most int) Impairment {
	return func(r *rand.Rand) Stage {
		underWay := make([]int16, least+r.IntN(most-least+1))
		return func(f *Frame) {
			underWay = append(underWay, f.Samples[:]...)
			arrived := copy(f.Samples[:], underWay)
			underWay = slices.Delete(underWay, 0, arrived)
		}
	}
}

// Drift simulates a sender whose clock is slow by ppm parts per million, or fast if ppm is negative.
func Drift(ppm float64) Impairment {
	return varyingDelay(func(*rand.Rand) func(int) float64 {
		return func(n int) float64 { return 200 + float64(n)*ppm/1e6 }
	})
}

// Slips repeats or drops one sample, so many times a second on average.
func Slips(perSecond float64) Impairment {
	return varyingDelay(func(r *rand.Rand) func(int) float64 {
		d := 100.0
		return func(int) float64 {
			if r.Float64() < perSecond/8000 {
				d += float64(2*r.IntN(2) - 1)
			}
			return d
		}
	})
}

// Handover simulates a handover between cells: one silence of gap samples, which begins at a random sample
// between earliest and latest. After it, the timing has jumped by up to maxJump samples either way.
func Handover(earliest, latest, gap, maxJump int) Impairment {
	return varyingDelay(func(r *rand.Rand) func(int) float64 {
		at := earliest + r.IntN(latest-earliest+1)
		jump := r.IntN(2*maxJump+1) - maxJump
		return func(n int) float64 {
			switch {
			case n < at:
				return float64(maxJump)
			case n < at+gap:
				return -1
			}
			return float64(maxJump + jump)
		}
	})
}
