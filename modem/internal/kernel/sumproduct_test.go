package kernel

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

type sumProductKernel func(out, in []Step, alphas []Weights)

func sumProductKernels(t *Trellis) map[string]sumProductKernel {
	return map[string]sumProductKernel{"fastest": t.SumProduct, "portable": t.sumProductPortable}
}

func (kernel sumProductKernel) run(in []Step) []Step {
	out := make([]Step, len(in))
	kernel(out, slices.Clone(in), make([]Weights, len(in)))
	return out
}

func randomSteps(r *rand.Rand, n int) []Step {
	odds := func() float32 { return float32(math.Exp(r.NormFloat64())) }
	in := make([]Step, n)
	for i := range in {
		in[i] = Step{odds(), odds()}
	}
	return in
}

// slowSumProduct sums over every path that starts and ends in state 0.
func slowSumProduct(next, parity *[8][2]uint8, in []Step) []Step {
	byInput, byParity := make([][2]float64, len(in)), make([][2]float64, len(in))
	sent := make([]uint8, len(in))
	for path := range 1 << len(in) {
		state, weight := uint8(0), 1.0
		for i, odds := range in {
			u := path >> i & 1
			sent[i] = parity[state][u]
			state = next[state][u]
			weight *= math.Pow(float64(odds.Input), float64(u)) * math.Pow(float64(odds.Parity), float64(sent[i]))
		}
		if state != 0 {
			continue
		}
		for i := range in {
			byInput[i][path>>i&1] += weight
			byParity[i][sent[i]] += weight
		}
	}
	out := make([]Step, len(in))
	for i, odds := range in {
		out[i].Input = limit(float32(byInput[i][1]/byInput[i][0]) / odds.Input)
		out[i].Parity = limit(float32(byParity[i][1]/byParity[i][0]) / odds.Parity)
	}
	return out
}

func TestSumProductEqualsTheSumOverAllPaths(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 4))
	near := func(a, b float32) bool { return math.Abs(float64(a/b-1)) < 1e-3 }
	for round := range 20 {
		next, parity := shuffledCode(r)
		in := randomSteps(r, 10+round%2)
		want := slowSumProduct(&next, &parity, in)
		for name, kernel := range sumProductKernels(NewTrellis(&next, &parity)) {
			for i, got := range kernel.run(in) {
				if !near(got.Input, want[i].Input) || !near(got.Parity, want[i].Parity) {
					t.Fatalf("round %d: the %s kernel gives %v at step %d, want %v", round, name, got, i, want[i])
				}
			}
		}
	}
}

func TestSumProductStaysWithinItsLimitsWhenCertainBitsContradictEachOther(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 5))
	extremes := []float32{0, 1.0 / MaxOdds, 1, MaxOdds, float32(math.Inf(1))}
	for round := range 20 {
		next, parity := shuffledCode(r)
		in := make([]Step, steps)
		for i := range in {
			in[i] = Step{extremes[r.IntN(len(extremes))], extremes[r.IntN(len(extremes))]}
		}
		for name, kernel := range sumProductKernels(NewTrellis(&next, &parity)) {
			for i, got := range kernel.run(in) {
				if got != (Step{limit(got.Input), limit(got.Parity)}) {
					t.Fatalf("round %d: the %s kernel gives %v at step %d, want odds within the limits", round, name, got, i)
				}
			}
		}
	}
}

func BenchmarkSumProduct(b *testing.B) {
	r := rand.New(rand.NewPCG(6, 6))
	next, parity := shuffledCode(r)
	trellis := NewTrellis(&next, &parity)
	in, out, alphas := randomSteps(r, steps), make([]Step, steps), make([]Weights, steps)
	compareSpeed(b,
		func() { trellis.sumProductPortable(out, in, alphas) },
		func() { trellis.SumProduct(out, in, alphas) })
}
