package kernel

import (
	"math/rand/v2"
	"testing"
)

const steps = 1151

// shuffledCode returns the modem's constituent code with its states renamed, 0 excepted.
func shuffledCode(r *rand.Rand) (next, parity [8][2]uint8) {
	name := append([]int{-1}, r.Perm(7)...)
	for s := range 8 {
		for u := range 2 {
			fed := u ^ s>>1&1 ^ s&1
			next[name[s]+1][u] = uint8(name[fed<<2|s>>1] + 1)
			parity[name[s]+1][u] = uint8(fed ^ s>>2 ^ s&1)
		}
	}
	return next, parity
}

func softValues(r *rand.Rand, limit int, extreme bool) []int16 {
	values := make([]int16, steps)
	for i := range values {
		values[i] = int16(r.IntN(2*limit+1) - limit)
		if extreme {
			values[i] = int16(limit * (2*r.IntN(2) - 1))
		}
	}
	return values
}

// slowExtrinsic is max-log-MAP as the textbook has it, in integers that cannot overflow.
func slowExtrinsic(next, parity *[8][2]uint8, sys, par []int16) []int16 {
	const never = -1 << 40
	var alpha, beta [steps + 1][8]int64
	for i := range alpha {
		for s := range 8 {
			alpha[i][s], beta[i][s] = never, never
		}
	}
	for s := range 8 {
		alpha[0][s], beta[steps][s] = unreachable, unreachable
	}
	alpha[0][0], beta[steps][0] = 0, 0
	gain := func(i, s, u int) int64 { return int64(u)*int64(sys[i]) + int64(parity[s][u])*int64(par[i]) }
	for i := range steps {
		j := steps - 1 - i
		for s := range 8 {
			for u, n := range next[s] {
				alpha[i+1][n] = max(alpha[i+1][n], alpha[i][s]+gain(i, s, u))
				beta[j][s] = max(beta[j][s], beta[j+1][n]+gain(j, s, u))
			}
		}
	}
	out := make([]int16, steps)
	for i := range out {
		best := [2]int64{never, never}
		for s := range 8 {
			for u, n := range next[s] {
				best[u] = max(best[u], alpha[i][s]+gain(i, s, u)+beta[i+1][n])
			}
		}
		out[i] = int16(best[1] - best[0] - int64(sys[i]))
	}
	return out
}

func TestExtrinsicEqualsTheTextbook(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	for round := range 40 {
		next, parity := shuffledCode(r)
		trellis := NewTrellis(&next, &parity)
		sys, par := softValues(r, MaxSystematic, round%2 == 0), softValues(r, MaxParity, round%4 < 2)
		want := slowExtrinsic(&next, &parity, sys, par)
		for name, run := range map[string]func(_, _, _ []int16, _ []Metrics){
			"fastest": trellis.Extrinsic, "portable": trellis.extrinsicPortable,
		} {
			got := make([]int16, steps)
			run(got, sys, par, make([]Metrics, steps))
			for i := range want {
				if got[i] != want[i] {
					t.Fatalf("round %d: the %s kernel gives %d at step %d, want %d", round, name, got[i], i, want[i])
				}
			}
		}
	}
}

func TestFilterEqualsTheSum(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	const pulses = 69 // as in the preamble
	x := make([]float32, 500)
	offsets := make([]int32, pulses)
	weights := make([]float32, pulses)
	for i := range x {
		x[i] = float32(r.IntN(2000) - 1000)
	}
	want := Block{3: 7}
	fastest, portable := want, want
	for k := range offsets {
		offsets[k] = r.Int32N(421)
		weights[k] = float32(r.IntN(9) - 4)
		for i := range want {
			want[i] += weights[k] * x[int(offsets[k])+i]
		}
	}
	f := NewFilter(offsets)
	f.Add(&fastest, x, weights)
	f.addPortable(&portable, x, weights)
	if fastest != want || portable != want {
		t.Errorf("fastest %v\nportable %v\nwant %v", fastest, portable, want)
	}
}

func BenchmarkExtrinsic(b *testing.B) {
	r := rand.New(rand.NewPCG(3, 3))
	next, parity := shuffledCode(r)
	trellis := NewTrellis(&next, &parity)
	sys, par := softValues(r, MaxSystematic, false), softValues(r, MaxParity, false)
	out, alphas := make([]int16, steps), make([]Metrics, steps)
	compareSpeed(b,
		func() { trellis.extrinsicPortable(out, sys, par, alphas) },
		func() { trellis.Extrinsic(out, sys, par, alphas) })
}

// compareSpeed measures both versions of a kernel, and reports their ratio.
func compareSpeed(b *testing.B, portable, fastest func()) {
	var portableSeconds float64
	b.Run("portable", func(b *testing.B) {
		for b.Loop() {
			portable()
		}
		portableSeconds = b.Elapsed().Seconds() / float64(b.N)
	})
	b.Run("fastest", func(b *testing.B) {
		for b.Loop() {
			fastest()
		}
		b.ReportMetric(portableSeconds*float64(b.N)/b.Elapsed().Seconds(), "speed-up")
	})
}
