package modem

import (
	"math"

	"example.com/psap-sip/modem/internal/turbo"
)

// padding estimates where the zeros after an MSD begin. It reads no length field, so it works for every MSD
// version and for either order of bits.
type padding struct {
	odds        turbo.Odds // of each code bit, as it is sent after scrambling
	likely      bool       // enough bits seem to be padding to be worth assuming
	unknownBits int        // the data bits that the padding leaves unknown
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
func (p *padding) estimate(t *Tables, channel *turbo.Odds) {
	const octets = len(Payload{})
	var weight [octets + 1]float32
	var zeros, best float32 // ln P(signal | zeros from here) / P(signal | any octets)
	for n := octets - 1; n >= 0; n-- {
		for i := 8 * n; i < 8*n+8; i++ {
			forOne := ln(channel[i]) * (1 - 2*float32(t.params.Scrambling[i]))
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
	const maxOdds = 1e6
	p.odds = *turbo.Even()
	var shorter, known float32
	for n := range octets {
		shorter += weight[n] / total
		known += 8 * shorter
		forZero := (1 + shorter) / max(1-shorter, 2/maxOdds)
		byScrambling := [2]float32{1 / forZero, forZero}
		for i := 8 * n; i < 8*n+8; i++ {
			p.odds[i] = byScrambling[t.params.Scrambling[i]]
		}
	}
	const worthwhile = 24 // bits
	p.likely = known > worthwhile
	p.unknownBits = turbo.DataBits - int(known)
}
