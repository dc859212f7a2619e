package tables

import (
	"slices"

	"example.com/psap-sip/internal/tables/convention"
	"example.com/psap-sip/modem"
)

// dataPart is a data part of an uplink in which every slot is clean.
type dataPart struct {
	first   int // the number of its first symbol
	symbols convention.Uplink
}

// laterParts returns the clean data parts after the uplink's first clean stretch. It follows slips of the timing.
func (u *uplink) laterParts(p *modem.Params) (parts []dataPart) {
	const reach = 240 // how far a PSAP follows the timing
	pulse, layout := pulseOf(p, u.mode), p.Layouts[u.mode]
	stretch, _ := u.symbols(pulse, layout)
	offsets := slots(layout, len(pulse))
	first, slip := 0, 0
	for _, frames := range slices.Repeat(layout.Data[:], convention.Versions) {
		n := int(frames) * modem.FrameSamples / len(pulse)
		for trial := slip - reach; first+n > len(stretch) && trial <= slip+reach; trial++ {
			if symbols, _ := u.readSlots(pulse, offsets[first:first+n], trial); len(symbols) == n {
				parts = append(parts, dataPart{first, symbols})
				slip = trial
				break
			}
		}
		first += n
	}
	return parts
}

// laterDissent returns nil unless the uplink's later parts contradict the tables. It then returns the uplink up to the
// end of the first such part. The gaps are filled with what the tables would send.
func (u *uplink) laterDissent(t *modem.Tables) convention.Uplink {
	p := t.Params()
	parts := u.laterParts(p)
	if len(parts) == 0 {
		return nil
	}
	payload := u.receive(t)
	if payload == nil {
		return nil
	}
	ours := uplink{mode: u.mode, samples: t.Uplink(payload, u.mode, convention.Versions), sign: 1}
	expected, _ := ours.symbols(pulseOf(p, u.mode), p.Layouts[u.mode])
	for _, part := range parts {
		// The tail bits may be only our guess, of which the import warns.
		if recorded := slices.Concat(expected[:part.first], part.symbols); !convention.EqualApartFromTail(p, recorded, expected) {
			return recorded
		}
	}
	return nil
}

// weighLaterStretches compares the tables with the clean signal that follows a hole or a slip in an uplink. Such signal
// proves nothing, but it can contradict the tables. It is then weighed against the clean uplinks like any other dissent.
func (r *Report) weighLaterStretches(t *modem.Tables, w *waveforms, cases []*testCase, arrays *convention.Arrays, clean []convention.Uplink) error {
	var dissent []convention.Uplink
	for i, uplinks := range w.uplinks {
		for _, u := range uplinks {
			if symbols := u.laterDissent(t); symbols != nil {
				dissent = append(dissent, symbols)
				r.warn("case %d contradicts the tables in redundancy version %d, after a break in its signal", cases[i].index, (len(symbols)-1)/convention.VersionSymbols)
			}
		}
	}
	if len(dissent) == 0 {
		return nil
	}
	_, err := convention.Settle(arrays, slices.Concat(clean, dissent))
	return err
}
