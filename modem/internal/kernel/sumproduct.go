package kernel

// MaxOdds limits the odds that SumProduct takes and gives, so that its float32 weights cannot overflow.
// The lower limit is its inverse.
const MaxOdds = 1 << 18

// minWeight is added to the weight of each state, so that the weights cannot underflow.
const minWeight = 1.0 / (1 << 40)

// Step holds the odds P(1)/P(0) of the two bits of one step through a trellis.
type Step struct{ Input, Parity float32 }

// Weights holds a value in proportion to the probability of each state of an 8-state code.
type Weights [8]float32

// wideVectors is a trellis in the form that the AVX2 kernel of SumProduct loads. tools/kernels relies on the
// order of the fields. The arrays are indexed by input bit, then state.
type wideVectors struct {
	previous, next [2][8]int32
	parityInto     [2][8]int32 // all ones where the branch into the state sends a 1
	parityFrom     [2][8]int32 // all ones where the branch from the state sends a 1
	initial        Weights     // the weights at either end, where only state 0 is possible
	one, minWeight float32
	minOdds        float32
	maxOdds        float32
}

func newWideVectors(next, parity *[8][2]uint8) wideVectors {
	v := wideVectors{initial: Weights{1}, one: 1, minWeight: minWeight, minOdds: 1.0 / MaxOdds, maxOdds: MaxOdds}
	for s := range next {
		for u, n := range next[s] {
			v.previous[u][n] = int32(s)
			v.next[u][s] = int32(n)
			v.parityInto[u][n] = -int32(parity[s][u])
			v.parityFrom[u][s] = -int32(parity[s][u])
		}
	}
	return v
}

// SumProduct runs the BCJR algorithm over a trellis that starts and ends in state 0. It first limits the odds
// in the slice in. It then sets out[i] to the evidence for each bit of step i that comes from all other bits.
// All three slices must have the same length, of at least 2.
func (t *Trellis) SumProduct(out, in []Step, scratch []Weights) {
	n := len(out)
	if n < 2 {
		panic("kernel: a trellis of fewer than 2 steps")
	}
	t.sumProduct(out, in[:n:len(in)], scratch[:n:len(scratch)])
}

func (t *Trellis) sumProductPortable(out, in []Step, alphas []Weights) {
	v := &t.wide
	alpha := v.initial
	for i := range out {
		in[i] = Step{limit(in[i].Input), limit(in[i].Parity)}
		alphas[i] = alpha
		from := &alphas[i]
		branch := in[i].branches(from)
		for s := range alpha {
			zero := from[v.previous[0][s]&7] * branch[0][v.parityInto[0][s]&1]
			one := from[v.previous[1][s]&7] * branch[1][v.parityInto[1][s]&1]
			alpha[s] = zero + one + minWeight
		}
	}
	beta := v.initial
	for i := len(out) - 1; i >= 0; i-- {
		to := beta
		branch := in[i].branches(&to)
		var paths [2][2]float32 // by input bit, then parity bit
		for s, a := range &alphas[i] {
			parity0, parity1 := v.parityFrom[0][s]&1, v.parityFrom[1][s]&1
			zero := to[v.next[0][s]&7] * branch[0][parity0]
			one := to[v.next[1][s]&7] * branch[1][parity1]
			paths[0][parity0] += a * zero
			paths[1][parity1] += a * one
			beta[s] = zero + one + minWeight
		}
		out[i].Input = limit((paths[1][0] + paths[1][1]) / (paths[0][0] + paths[0][1]) / in[i].Input)
		out[i].Parity = limit((paths[0][1] + paths[1][1]) / (paths[0][0] + paths[1][0]) / in[i].Parity)
	}
}

// branches returns the weight of a branch, by input bit and then parity bit. The weights are scaled so that
// they bring the sum of w back to 1.
func (s Step) branches(w *Weights) [2][2]float32 {
	scale := 1 / (w[0] + w[1] + w[2] + w[3] + (w[4] + w[5] + w[6] + w[7]))
	return [2][2]float32{{scale, scale * s.Parity}, {scale * s.Input, scale * s.Input * s.Parity}}
}

func limit(odds float32) float32 { return min(max(odds, 1.0/MaxOdds), MaxOdds) }
