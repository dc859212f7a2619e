package modem

import (
	"errors"
	"fmt"
	"slices"

	"example.com/psap-sip/modem/internal/turbo"
)

// Tables is a validated set of [Params], prepared for use. It never changes, so any number of modems
// and goroutines can share it.
type Tables struct {
	params    Params
	code      *turbo.Code
	generator uint32 // the CRC polynomial without its highest term
	// bitIndexes gives, for each slot, the indexes in the turbo codeword of the
	// symbol's bits, highest bit first.
	bitIndexes [versions * versionSlots][symbolBits]uint16
	uplink     [2]modulation
	head       pattern                  // the preamble's pulses before the fragment
	fragment   pattern                  // the preamble's remaining pulses, which a sync fragment repeats
	words      [4][fieldSamples]float32 // the data fields, sharpened, with an energy of 1
	push       Message                  // the message whose waveform the push message has
}

// modulation holds the waveforms and the layout of one Mode.
type modulation struct {
	slot    int // the length of a slot, in samples
	tone    []int16
	pulses  [4][]int16   // the pulse in each rotation
	matched [4][]float32 // the same pulses without an offset, and with an energy near 1
	peaks   [4]int       // the index of each pulse's largest sample
	version Sample       // the length of a redundancy version
	parts   [partsPerVersion]partLayout
}

// partLayout is the position of a data part, and of the fragment after it, in a redundancy version.
type partLayout struct {
	start            Sample
	fragmentEnd      Sample // where the fragment's copy of the preamble ends
	firstSlot, slots int
}

// NewTables validates p and prepares it for use. The error names the value that is wrong. The tables keep a
// copy of p, so the caller may change p afterwards.
func NewTables(p *Params) (*Tables, error) {
	t := &Tables{params: *p, push: Push}
	if err := t.prepareCoding(); err != nil {
		return nil, err
	}
	if err := t.prepareSignals(); err != nil {
		return nil, err
	}
	return t, nil
}

// Params returns a copy of the parameters.
func (t *Tables) Params() *Params { return new(t.params) }

func (t *Tables) prepareCoding() (err error) {
	p, c := &t.params, t.params.Conventions
	if slices.Max(p.Scrambling[:]) > 1 {
		return errors.New("the scrambling sequence has values other than 0 and 1")
	}
	if slices.Max(p.CRC[:]) > 1 || p.CRC[0] != 1 || p.CRC[crcBits] != 1 {
		return fmt.Errorf("the CRC polynomial %v is not bits that begin and end with 1", p.CRC)
	}
	polynomial := p.CRC
	if c.PolynomialLowFirst {
		slices.Reverse(polynomial[:])
	}
	t.generator = 0
	for _, bit := range polynomial[1:] {
		t.generator = t.generator<<1 | uint32(bit)
	}

	if t.code, err = turbo.New(&p.NextState, &p.Parity, &p.Interleaver); err != nil {
		return err
	}
	if c.InverseInterleaver {
		var inverse [turbo.DataBits]uint16
		for i, to := range p.Interleaver {
			inverse[to] = uint16(i)
		}
		if t.code, err = turbo.New(&p.NextState, &p.Parity, &inverse); err != nil {
			return err
		}
	}

	buffer, err := c.buffer()
	if err != nil {
		return err
	}
	for r := range p.Versions {
		for i, index := range &p.Versions[r] {
			if int(index) >= len(buffer) {
				return fmt.Errorf("redundancy version %d, bit %d has index %d, beyond the code buffer's %d bits", r, i, index, len(buffer))
			}
			bit := i % symbolBits
			if c.SymbolLowFirst {
				bit = symbolBits - 1 - bit
			}
			t.bitIndexes[r*versionSlots+i/symbolBits][bit] = buffer[index]
		}
	}
	return nil
}

// buffer returns the index in the turbo codeword of each bit of the code buffer.
func (c Conventions) buffer() ([]uint16, error) {
	indexes := make([]uint16, 0, turbo.CodeBits)
	for i, block := range c.Blocks {
		from, to := block.span()
		if from == to || slices.Contains(c.Blocks[:i], block) {
			return nil, fmt.Errorf("the block order %v does not name each of the five blocks once", c.Blocks)
		}
		for index := from; index < to; index++ {
			indexes = append(indexes, index)
		}
	}
	return indexes, nil
}

func (t *Tables) prepareSignals() (err error) {
	p := &t.params
	for _, half := range [][]uint8{p.Quarters[:4], p.Quarters[4:]} {
		if !slices.Equal(slices.Sorted(slices.Values(half)), []uint8{0, 1, 2, 3}) {
			return fmt.Errorf("the symbols' rotations %v are not 0 to 3 once for each sign", p.Quarters)
		}
	}
	if p.FragmentAdvance > fragmentZeros {
		return fmt.Errorf("the sync fragment's advance is %d samples, and the limit is %d", p.FragmentAdvance, fragmentZeros)
	}
	advance := Sample(p.FragmentAdvance)
	if t.uplink[Fast], err = newModulation(p.FastPulse[:], p.FastTone[:], p.Layouts[Fast], advance); err != nil {
		return fmt.Errorf("fast mode: %w", err)
	}
	if t.uplink[Robust], err = newModulation(p.RobustPulse[:], p.RobustTone[:], p.Layouts[Robust], advance); err != nil {
		return fmt.Errorf("robust mode: %w", err)
	}
	const fragmentStart = preambleSamples - fragmentSamples + fragmentZeros
	if t.head, err = newPattern(&p.Preamble, 0, fragmentStart); err != nil {
		return err
	}
	if t.fragment, err = newPattern(&p.Preamble, fragmentStart, preambleSamples); err != nil {
		return err
	}
	for word := range p.Fields {
		if !prepareTemplate(&t.words[word], &p.Fields[word]) {
			return fmt.Errorf("the data field of %v is silent", Message(word))
		}
	}
	return nil
}

func newModulation(pulse, tone []int16, layout Layout, fragmentAdvance Sample) (modulation, error) {
	m := modulation{slot: len(pulse), tone: tone}
	for q := range m.pulses {
		cut := m.slot - q*m.slot/4
		m.pulses[q] = slices.Concat(pulse[cut:], pulse[:cut])
		m.peaks[q] = loudest(m.pulses[q])
	}
	if pulse[m.peaks[0]] == 0 {
		return m, errors.New("the pulse is silent")
	}
	var sum, squares float32
	for _, v := range pulse {
		sum += float32(v)
		squares += float32(v) * float32(v)
	}
	for q, rotated := range m.pulses {
		for _, v := range rotated {
			m.matched[q] = append(m.matched[q], (float32(v)-sum/float32(m.slot))/sqrt(squares))
		}
	}
	slots := 0
	for i, frames := range layout.Data {
		start := m.version + Sample(layout.Mute[i])*FrameSamples
		m.version = start + Sample(frames)*FrameSamples + fragmentSamples
		m.parts[i] = partLayout{start, m.version - fragmentAdvance, slots, int(frames) * FrameSamples / m.slot}
		slots += m.parts[i].slots
	}
	m.version += Sample(layout.Mute[partsPerVersion]) * FrameSamples
	if slots != versionSlots || slices.Min(layout.Data[:]) < 8 || slices.Max(layout.Mute[:]) > 8 {
		return m, fmt.Errorf("the layout %v does not hold %d symbols in parts of 8 frames or more, with mutes of 8 or fewer", layout, versionSlots)
	}
	return m, nil
}

// part returns the layout of the n-th data part, counted from the end of the sync frame.
func (m *modulation) part(n int) partLayout {
	p := m.parts[n%partsPerVersion]
	version := n / partsPerVersion
	p.start += Sample(version) * m.version
	p.fragmentEnd += Sample(version) * m.version
	p.firstSlot += version * versionSlots
	return p
}

// loudest returns the index of the sample with the largest magnitude.
func loudest(samples []int16) (at int) {
	for i, v := range samples {
		if abs(int(v)) > abs(int(samples[at])) {
			at = i
		}
	}
	return at
}
