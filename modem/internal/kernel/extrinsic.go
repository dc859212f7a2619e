package kernel

// The largest inputs for which Extrinsic's int16 metrics cannot overflow.
const (
	MaxSystematic = 1023
	MaxParity     = 511

	unreachable = -6000
)

// Metrics holds one value for each state of an 8-state code.
type Metrics [8]int16

// Trellis is a recursive 8-state code, prepared for Extrinsic and SumProduct.
type Trellis struct {
	next, previous [2][8]uint8 // by input bit, then state
	parity         [2]Metrics  // all ones where the branch sends a 1
	vectors        [8]Metrics  // the trellis in the form that the AVX2 kernel loads
	wide           wideVectors
}

// The indexes in Trellis.vectors, which tools/kernels also relies on. Each of the first three is
// the vector for input bit 0, and the vector for input bit 1 follows it.
const (
	previousVector = 0 // the byte shuffle that fetches each state's predecessor
	nextVector     = 2 // the byte shuffle that fetches each state's successor
	parityVector   = 4 // Trellis.parity
	initialVector  = 6 // the metrics at either end, where only state 0 is possible
	flipVector     = 7 // the mask that turns a signed maximum into an unsigned minimum
)

// NewTrellis prepares a code from its next state and parity bit for each
// state and input. For either input, next must be a permutation of the states.
func NewTrellis(next, parity *[8][2]uint8) *Trellis {
	t := &Trellis{wide: newWideVectors(next, parity)}
	lane := func(state uint8) int16 { return int16(state)*0x0202 + 0x0100 }
	for s := range uint8(8) {
		for u, n := range next[s] {
			t.next[u][s] = n
			t.previous[u][n] = s
			t.parity[u][s] = -int16(parity[s][u])
			t.vectors[previousVector+u][n] = lane(s)
			t.vectors[nextVector+u][s] = lane(n)
			t.vectors[parityVector+u][s] = t.parity[u][s]
		}
		t.vectors[initialVector][s] = unreachable
		t.vectors[flipVector][s] = 0x7fff
	}
	t.vectors[initialVector][0] = 0
	return t
}

// Extrinsic runs max-log-MAP over a trellis that starts and ends in state 0. Soft values are positive for a 1.
// It sets out[i] to the evidence for input bit i that comes from parity[i] and from the other steps. All four
// slices must have the same length; alphas is scratch space.
func (t *Trellis) Extrinsic(out, systematic, parity []int16, alphas []Metrics) {
	n := len(out)
	t.extrinsic(out, systematic[:n:len(systematic)], parity[:n:len(parity)], alphas[:n:len(alphas)])
}

func (t *Trellis) extrinsicPortable(out, systematic, parity []int16, alphas []Metrics) {
	alpha := t.vectors[initialVector]
	for i := range out {
		alphas[i] = alpha
		from := &alphas[i]
		for s := range alpha {
			s0, s1 := t.previous[0][s]&7, t.previous[1][s]&7
			zero := from[s0] + parity[i]&t.parity[0][s0]
			one := from[s1] + parity[i]&t.parity[1][s1] + systematic[i]
			alpha[s] = max(zero, one) - from[0]
		}
	}
	beta := t.vectors[initialVector]
	for i := len(out) - 1; i >= 0; i-- {
		to := beta
		best0, best1 := int16(-0x8000), int16(-0x8000)
		for s, a := range &alphas[i] {
			zero := to[t.next[0][s]&7] + parity[i]&t.parity[0][s]
			one := to[t.next[1][s]&7] + parity[i]&t.parity[1][s]
			best0 = max(best0, a+zero)
			best1 = max(best1, a+one)
			beta[s] = max(zero, one+systematic[i]) - to[0]
		}
		out[i] = best1 - best0
	}
}
