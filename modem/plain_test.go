package modem

import "example.com/psap-sip/modem/internal/turbo"

// runPlain is the receiver that ours is measured against: a matched filter and
// 8 iterations of max-log-MAP, first at the end of version 0 and then after
// each data part. It shares our sync detection and tracking.
func runPlain(a *Attempt) {
	d := &a.detector
	t := a.tables
	if !a.endsPart || d.arrived < versionSlots {
		return
	}
	var evidence [turbo.CodeBits]float32
	var total float32
	for n, timing := range d.parts {
		part := d.modulation.part(n)
		for i := 0; i < part.slots && part.firstSlot+i < d.arrived; i++ {
			samples := d.samples[int(preambleSamples+part.start+timing.before)+i*d.modulation.slot:]
			best := [symbolBits][2]float32{}
			for symbol, q := range t.params.Quarters {
				var fit float32
				for k, v := range d.modulation.pulses[q] {
					fit += d.sign * float32(1-symbol>>2*2) * float32(v) * float32(samples[k])
				}
				for b := range best {
					if bit := &best[b][symbol>>(2-b)&1]; *bit == 0 || fit > *bit {
						*bit = fit
					}
				}
			}
			for b, index := range t.bitIndexes[part.firstSlot+i] {
				evidence[index] += best[b][1] - best[b][0]
				total += abs(best[b][1] - best[b][0])
			}
		}
	}
	var soft [turbo.CodeBits]int16
	for i, v := range evidence {
		soft[i] = int16(min(max(v*40*symbolBits*float32(d.arrived)/max(total, 1), -1000), 1000))
	}
	var decoder turbo.Decoder
	decoder.Start(t.code, &soft)
	for i := 0; i < 8 && !a.found; i++ {
		decoder.Iterate()
		var w codeword
		for i, belief := range decoder.Posterior {
			w[i] = uint8(min(max(belief, 0), 1))
		}
		a.found = t.unpack(&a.payload, &w)
	}
}
