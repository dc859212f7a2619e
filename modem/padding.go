package modem

import (
	"math"

	"example.com/psap-sip/modem/internal/turbo"
)

// beliefs holds, for each payload bit as it is sent after scrambling, the probability that the
// bit is 1, minus one half.
type beliefs [payloadBits]float32

// of returns the probability that the bit at an index of the codeword is 1. If b is
// nil, that is always one half.
func (b *beliefs) of(index uint16) float32 {
	if b == nil || int(index) >= payloadBits {
		return 0.5
	}
	return 0.5 + b[index]
}

// padding estimates where the zeros after an MSD begin. It reads no length field, so it works for every MSD
// version and for either order of bits.
type padding struct {
	beliefs     beliefs
	likely      bool // enough bits seem to be padding to be worth assuming
	unknownBits int  // the data bits that the padding leaves unknown
}

// lengthLogOdds returns how common an MSD of the given length is, as a natural logarithm.
func lengthLogOdds(octets int) float32 {
	switch {
	case octets == len(Payload{}):
		return 0
	case 31 <= octets && octets <= 60:
		return -1
	}
	return -5
}

// estimate weighs every length by how much the octets after it look like zeros.
func (p *padding) estimate(t *Tables, soft *softWord) {
	const octets = len(Payload{})
	var weight [octets + 1]float32
	var zeros, best float32 // ln P(signal | zeros from here) / P(signal | any octets)
	for n := octets - 1; n >= 0; n-- {
		for i := 8 * n; i < 8*n+8; i++ {
			forOne := soft[i] * (1 - 2*float32(t.params.Scrambling[i]))
			zeros += math.Ln2 - softplus(forOne)
		}
		weight[n] = zeros + lengthLogOdds(n)
		best = max(best, weight[n])
	}
	var total float32
	for n, w := range weight {
		weight[n] = exp(w - best)
		total += weight[n]
	}

	// An MSD's last octets are often nearly empty, so the boundary is trusted only gradually.
	const maxCertainty = 0.9999
	var shorter, known float32
	for n := range octets {
		shorter += weight[n] / total
		known += 8 * shorter
		for i := 8 * n; i < 8*n+8; i++ {
			p.beliefs[i] = maxCertainty * min(shorter, 1) * (float32(t.params.Scrambling[i]) - 0.5)
		}
	}
	const worthwhile = 24 // bits
	p.likely = known > worthwhile
	p.unknownBits = turbo.DataBits - int(known)
}

// addTo adds the beliefs to the evidence from the signal.
func (p *padding) addTo(soft *softWord) {
	for i, b := range &p.beliefs {
		// Doubled, because max-log-MAP may otherwise trade a known bit for a few doubtful ones.
		soft[i] += 2 * ln((0.5+b)/(0.5-b))
	}
}
