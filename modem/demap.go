package modem

import "example.com/psap-sip/modem/internal/turbo"

// demap sets channel to the evidence for each code bit, from all symbols that carried the bit. What is known of
// two bits of a symbol sharpens the evidence for the third.
func (d *detector) demap(channel, known *turbo.Odds) {
	*channel = *turbo.Even()
	for i := range d.slots {
		s := &d.slots[i]
		if s.erased() {
			continue
		}
		indexes := &d.tables.bitIndexes[i]
		high, middle, low := known[indexes[0]], known[indexes[1]], known[indexes[2]]
		l := &s.likelihood
		// The digits in the names l00 to l11 are the values of a symbol's two highest bits.
		l00 := l[0] + low*l[1]
		l01 := l[2] + low*l[3]
		l10 := l[4] + low*l[5]
		l11 := l[6] + low*l[7]
		channel[indexes[0]] *= (l10 + middle*l11) / (l00 + middle*l01)
		channel[indexes[1]] *= (l01 + high*l11) / (l00 + high*l10)
		lowIsOne := l[1] + middle*l[3] + high*(l[5]+middle*l[7])
		lowIsZero := l[0] + middle*l[2] + high*(l[4]+middle*l[6])
		channel[indexes[2]] *= lowIsOne / lowIsZero
	}
}

// information estimates how many bits of information the channel and the prior contain together.
func information(channel, prior *turbo.Odds) (bits float32) {
	for i := range channel {
		// This term is within 0.03 of one minus the entropy of a bit with the log ratio v.
		v := ln(channel[i] * prior[i])
		x := v * v
		bits += x * (1 + 0.06*x) / (5.6 + x*(1+0.06*x))
	}
	return bits
}
