package modem

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"slices"

	"example.com/psap-sip/modem/internal/turbo"
)

// Settle finds out how the tables in p are to be read. It tries each variation of p's Conventions and Quarters
// on clean recordings of uplinks. A variation fits a recording if the payload has a good CRC, and encodes back
// to every bit that the vehicle sent.
//
// Settle returns the tables under the first variation that fits, and p's own variation is tried first. fits is
// the number of variations that the recordings cannot tell apart. A recording that no variation fits is
// ignored. If that is true of all recordings, the error describes the first failure. Settle does not modify p.
func Settle(p *Params, uplinks ...[]int16) (settled *Tables, fits int, err error) {
	t, err := NewTables(p)
	if err != nil {
		return nil, 0, err
	}
	candidates := slices.Collect(p.variations())
	proven := false
	for _, uplink := range uplinks {
		symbols, readErr := t.readClean(uplink)
		if readErr != nil {
			err = cmp.Or(err, readErr)
			continue
		}
		if kept, _ := t.fitting(p.sieve(candidates, symbols), symbols); len(kept) > 0 {
			candidates = kept
			proven = true
		} else if err == nil {
			_, closest := t.fitting(candidates, symbols)
			err = closest.err()
		}
	}
	if !proven {
		return nil, 0, cmp.Or(err, errors.New("there is no recording to try"))
	}
	t.params.Conventions = candidates[0].Conventions
	t.params.Quarters = candidates[0].quarters
	return t, len(candidates), t.prepareCoding()
}

// Prove decodes a clean recording of an uplink, encodes the payload again, and compares the result with the
// recording. It returns the payload and the number of bits that were sent. It returns an error if the recording
// has no clean uplink, if any bit differs, or if the CRC fails.
func (t *Tables) Prove(uplink []int16) (p *Payload, bits int, err error) {
	symbols, err := t.readClean(uplink)
	if err != nil {
		return nil, 0, err
	}
	f := t.fit(symbols)
	return &f.payload, f.bits, f.err()
}

// variation is one way to read the tables.
type variation struct {
	Conventions
	quarters [8]uint8
}

// variations yields every way to read the tables, beginning with p's own.
func (p *Params) variations() iter.Seq[variation] {
	return func(yield func(variation) bool) {
		mirrored := p.Quarters
		slices.Reverse(mirrored[4:])
		for _, blocks := range permutations(p.Conventions.Blocks, 0) {
			for flips := range 1 << 5 {
				flipped := func(bit int) bool { return flips>>bit&1 == 1 }
				v := variation{p.Conventions, p.Quarters}
				v.Blocks = blocks
				for bit, flag := range []*bool{&v.CRCLowFirst, &v.PolynomialLowFirst, &v.InverseInterleaver, &v.SymbolLowFirst} {
					*flag = *flag != flipped(bit)
				}
				if flipped(4) {
					v.quarters = mirrored
				}
				if !yield(v) {
					return
				}
			}
		}
	}
}

// permutations returns every order of blocks that leaves blocks[:from] unchanged.
func permutations(blocks [5]Block, from int) (all [][5]Block) {
	if from == len(blocks) {
		return [][5]Block{blocks}
	}
	for i := from; i < len(blocks); i++ {
		swapped := blocks
		swapped[from], swapped[i] = swapped[i], swapped[from]
		all = append(all, permutations(swapped, from+1)...)
	}
	return all
}

// fitting returns the candidates that fit the symbols, and the closest fit of any candidate.
func (t *Tables) fitting(candidates []variation, symbols []cleanSymbol) (kept []variation, best fit) {
	trial := *t
	var hopeless variation // the latest coding that gave wrong bits
	for i, v := range candidates {
		coding := v // the CRC's conventions change no bit that is sent
		coding.CRCLowFirst = false
		coding.PolynomialLowFirst = false
		if coding == hopeless {
			continue
		}
		trial.params.Conventions = v.Conventions
		trial.params.Quarters = v.quarters
		_ = trial.prepareCoding() // NewTables has accepted all that does not vary
		f := trial.fit(symbols)
		if f.wrong > 0 {
			hopeless = coding
		} else if f.crc {
			kept = append(kept, v)
		}
		isBetter := i == 0 || cmp.Or(f.wrongBeforeInterleaver()-best.wrongBeforeInterleaver(), f.wrong-best.wrong) < 0
		isPerfect := f.wrong == 0 && f.crc
		if isBetter || isPerfect {
			best = f
		}
	}
	return kept, best
}

// cleanSymbol is a pulse as it was sent.
type cleanSymbol struct {
	quarter  uint8
	negative bool
}

// value returns the three bits that a pulse stands for, given the rotation of each value.
func (s cleanSymbol) value(quarters *[8]uint8) uint8 {
	half := 0
	if s.negative {
		half = 4
	}
	return uint8(half + slices.Index(quarters[half:half+4], s.quarter))
}

// readClean returns the symbols of a recording's first uplink, up to where that stops.
func (t *Tables) readClean(uplink []int16) (symbols []cleanSymbol, err error) {
	sync, found := t.firstSync(uplink)
	if !found {
		at := max(slices.IndexFunc(uplink, func(v int16) bool { return v != 0 }), 0)
		preamble := uplink[min(at+toneSamples, len(uplink)):]
		return nil, fmt.Errorf("no sync frame in %d samples; the signal begins at sample %d with %v, and goes on after %d with %v",
			len(uplink), at, uplink[at:min(at+20, len(uplink))], toneSamples, preamble[:min(120, len(preamble))])
	}
	m := &t.uplink[sync.Mode]
	for n := range versions * partsPerVersion {
		part := m.part(n)
		for i := range part.slots {
			at := min(int(sync.At+syncSamples+part.start)+i*m.slot, len(uplink))
			slot := uplink[at:min(at+m.slot, len(uplink))]
			symbol, ok := m.readClean(slot, sync.Inverted)
			switch {
			case ok:
				symbols = append(symbols, symbol)
			case len(symbols) >= versionSlots:
				return symbols, nil
			default:
				return nil, fmt.Errorf("symbol %d of the %v uplink from sample %d is no rotation of the pulse %v; sample %d on has %v",
					len(symbols), sync.Mode, sync.At, m.pulses[0], at, slot)
			}
		}
	}
	return symbols, nil
}

func (t *Tables) firstSync(uplink []int16) (Notice, bool) {
	monitor := NewMonitor(t)
	for ; len(uplink) >= FrameSamples; uplink = uplink[FrameSamples:] {
		for _, n := range monitor.Process((*Frame)(uplink), 0) {
			if n.Kind == Synced && n.At >= 0 {
				return n, true
			}
		}
	}
	return Notice{}, false
}

func (m *modulation) readClean(slot []int16, inverted bool) (cleanSymbol, bool) {
	const minLikeness = 0.95 // the squared correlation
	for quarter, pulse := range m.pulses {
		var product, ours, theirs float32
		for i, v := range slot {
			product += float32(v) * float32(pulse[i])
			ours += float32(pulse[i]) * float32(pulse[i])
			theirs += float32(v) * float32(v)
		}
		if len(slot) == m.slot && product*product > minLikeness*ours*theirs {
			return cleanSymbol{uint8(quarter), (product < 0) != inverted}, true
		}
	}
	return cleanSymbol{}, false
}

// fit is how well one reading of the tables explains a clean uplink.
type fit struct {
	variation
	bits, wrong int
	wrongIn     map[Block]int
	payload     Payload
	crc         bool
}

func (t *Tables) fit(symbols []cleanSymbol) fit {
	const (
		sure       = 64 // the soft value of a bit that was sent
		iterations = 8
	)
	f := fit{
		variation: variation{t.params.Conventions, t.params.Quarters},
		bits:      symbolBits * len(symbols),
		wrongIn:   map[Block]int{},
	}
	eachBit := func(visit func(index uint16, bit uint8)) {
		for slot, s := range symbols {
			value := s.value(&t.params.Quarters)
			for i, index := range t.bitIndexes[slot] {
				visit(index, value>>(symbolBits-1-i)&1)
			}
		}
	}
	var soft [turbo.CodeBits]int16
	eachBit(func(index uint16, bit uint8) { soft[index] = sure * (2*int16(bit) - 1) })
	var decoder turbo.Decoder
	decoder.Start(t.code, &soft)
	for i := 0; i < iterations && slices.Contains(soft[:turbo.DataBits], 0); i++ {
		decoder.Iterate() // only to find the data bits that were not sent
	}
	var w codeword
	for i, belief := range &decoder.Posterior {
		if cmp.Or(soft[i], belief) > 0 {
			w[i] = 1
		}
	}
	t.code.Encode((*[turbo.CodeBits]uint8)(&w))
	var wrongAt [turbo.CodeBits]int
	eachBit(func(index uint16, bit uint8) { wrongAt[index] += int(w[index] ^ bit) })
	for _, block := range f.Blocks {
		from, to := block.span()
		before := f.wrong
		for _, n := range wrongAt[from:to] {
			f.wrong += n
		}
		f.wrongIn[block] = f.wrong - before
	}
	f.crc = t.unpack(&f.payload, &w)
	return f
}

// wrongBeforeInterleaver counts the wrong bits that do not depend on the interleaver. Failures are ranked by
// it, because with a wrong interleaver the other bits are right or wrong by chance.
func (f *fit) wrongBeforeInterleaver() int {
	return f.wrong - f.wrongIn[Parity2Block] - f.wrongIn[Tail2Block]
}

func (f *fit) err() error {
	switch {
	case f.wrong > 0:
		return fmt.Errorf("%d of the %d bits sent come out wrong at best (by block: %v), under %+v; wrong parity2 alone points to the interleaver, both parities to the trellis or the version table",
			f.wrong, f.bits, f.wrongIn, f.variation)
	case !f.crc:
		return fmt.Errorf("all %d bits sent encode back under %+v, but the CRC fails, which points to the scrambling sequence or the polynomial; the payload would begin %x and end %x",
			f.bits, f.variation, f.payload[:16], f.payload[len(f.payload)-16:])
	}
	return nil
}
