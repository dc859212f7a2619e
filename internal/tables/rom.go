package tables

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"example.com/psap-sip/modem"
)

// romArray describes an array of ecall_rom.c, and how to copy it into the modem's parameters.
type romArray struct {
	name     string
	size     int
	required bool
	apply    func(p *modem.Params, values []int64) error
}

// romArrays are applied in this order, so that syncFrame overrides syncSequence.
var romArrays = []romArray{
	{"scramblingSeq", 1148, true, func(p *modem.Params, v []int64) error { return fill(v, p.Scrambling[:]) }},
	{"interleaverSeq", 1148, true, func(p *modem.Params, v []int64) error { return fill(v, p.Interleaver[:]) }},
	{"redVerIndex", 8 * 1380, true, func(p *modem.Params, v []int64) error {
		return fill(v, rows(len(p.Versions), func(i int) []uint16 { return p.Versions[i][:] })...)
	}},
	{"crcPolynomial", 29, false, func(p *modem.Params, v []int64) error { return fill(v, p.CRC[:]) }},
	{"stateTransMat", 16, false, func(p *modem.Params, v []int64) error {
		return fill(v, rows(len(p.NextState), func(i int) []uint8 { return p.NextState[i][:] })...)
	}},
	{"outputParityMat", 16, false, func(p *modem.Params, v []int64) error {
		return fill(v, rows(len(p.Parity), func(i int) []uint8 { return p.Parity[i][:] })...)
	}},
	{"m4smp_ulPulse", 16, false, func(p *modem.Params, v []int64) error { return fill(v, p.FastPulse[:]) }},
	{"m8smp_ulPulse", 32, false, func(p *modem.Params, v []int64) error { return fill(v, p.RobustPulse[:]) }},
	{"m4smp_mgTable", 66, false, func(p *modem.Params, v []int64) error { return readLayout(&p.Layouts[modem.Fast], v) }},
	{"m8smp_mgTable", 116, false, func(p *modem.Params, v []int64) error { return readLayout(&p.Layouts[modem.Robust], v) }},
	{"wakeupSin500", 16, false, func(p *modem.Params, v []int64) error { return fill(v, p.FastTone[:]) }},
	{"wakeupSin800", 10, false, func(p *modem.Params, v []int64) error { return fill(v, p.RobustTone[:]) }},
	{"syncSequence", 15, false, readSyncSequence},
	{"syncFrame", 1600, false, readSyncFrame},
	{"dlPcmData", 4 * 480, false, func(p *modem.Params, v []int64) error {
		return fill(v, rows(len(p.Fields), func(i int) []int16 { return p.Fields[i][:] })...)
	}},
}

// Finding says what became of one array.
type Finding struct{ Name, Result string }

// readROM returns the lab's parameters, with each value replaced that ecall_rom.c has an array for.
func readROM(a *archive) (*modem.Params, []Finding, error) {
	arrays := readArrays(a.rom, a.headers, func(name string) bool {
		return slices.ContainsFunc(romArrays, func(r romArray) bool { return r.name == name })
	})
	p := modem.LabParams()
	var findings []Finding
	var problems []error
	for _, r := range romArrays {
		array, present := arrays[r.name]
		err := array.err
		changed := *p
		alone := modem.LabParams()
		if err == nil && len(array.values) != r.size {
			err = fmt.Errorf("it has %d values, not %d", len(array.values), r.size)
		}
		if err == nil {
			err = cmp.Or(r.apply(&changed, array.values), r.apply(alone, array.values))
		}
		result := "differed from ours, and replaces it"
		switch {
		case r.required && !present:
			problems = append(problems, fmt.Errorf("%s has no array %s", a.romPath, r.name))
			result = "missing"
		case r.required && err != nil:
			problems = append(problems, fmt.Errorf("%s in %s: %w", r.name, a.romPath, err))
			result = "damaged"
		case !present:
			result = "absent; ours stays"
		case err != nil:
			result = fmt.Sprintf("not used, as %v; ours stays", err)
		case r.required:
			result = fmt.Sprintf("read, %d values", r.size)
		case *alone == *modem.LabParams():
			result = "agreed with ours"
		}
		findings = append(findings, Finding{r.name, result})
		if err == nil {
			*p = changed
		}
	}
	return p, findings, errors.Join(problems...)
}

func rows[T any](n int, row func(int) []T) (all [][]T) {
	for i := range n {
		all = append(all, row(i))
	}
	return all
}

// fill copies values into rows. A 16-bit value may be written unsigned, as hex often is.
func fill[T uint8 | uint16 | int16](values []int64, rows ...[]T) error {
	_, signed := any(T(0)).(int16)
	for i, v := range values {
		fits := int64(T(v)) == v || signed && int64(uint16(v)) == v
		if !fits {
			return fmt.Errorf("value %d is %d, which is out of range", i, v)
		}
		rows[i/len(rows[0])][i%len(rows[0])] = T(v)
	}
	return nil
}

// readLayout derives a layout from a table that has one value for each frame. We do not know what the values
// mean. But the three long runs of equal values must be the data parts, perhaps including their sync fragments.
func readLayout(layout *modem.Layout, frames []int64) error {
	const fragment = 4
	type run struct{ start, length int }
	var runs []run
	for i, v := range frames {
		if i == 0 || v != frames[i-1] {
			runs = append(runs, run{i, 0})
		}
		runs[len(runs)-1].length++
	}
	unknown := fmt.Errorf("we cannot see three data parts in %v", frames)
	runs = slices.DeleteFunc(runs, func(r run) bool { return r.length <= 2*fragment })
	if len(runs) != len(layout.Data) {
		return unknown
	}
	extra := runs[0].length + runs[1].length + runs[2].length - int(layout.Data[0]+layout.Data[1]+layout.Data[2])
	if extra != 0 && extra != len(runs)*fragment {
		return unknown
	}
	end := 0
	for i, r := range append(runs, run{start: len(frames)}) {
		if r.start < end {
			return unknown
		}
		layout.Mute[i] = uint8(r.start - end)
		if i < len(runs) {
			layout.Data[i] = uint8(r.length - extra/len(runs))
			end = r.start + int(layout.Data[i]) + fragment
		}
	}
	return nil
}

// readSyncSequence sets the signs of the preamble's pulses. They are five periods of the sequence, of which the
// first and the last are inverted and shortened by three pulses.
func readSyncSequence(p *modem.Params, period []int64) error {
	const overlap = 3
	preamble := p.Preamble
	pulse := 0
	for i, v := range preamble {
		if v == 0 {
			continue
		}
		n := pulse + overlap
		inverted := false
		if pulse < len(period)-overlap {
			n = pulse
			inverted = true
		} else if n >= 4*len(period) {
			n += overlap
			inverted = true
		}
		preamble[i] = max(v, -v)
		if (period[n%len(period)] > 0) == inverted {
			preamble[i] = -preamble[i]
		}
		pulse++
	}
	setPreamble(p, preamble[:])
	return nil
}

// readSyncFrame takes the last ten frames of the sync frame, which end with the preamble.
func readSyncFrame(p *modem.Params, values []int64) error {
	preamble := make([]int16, len(p.Preamble))
	if err := fill(values[len(values)-len(preamble):], preamble); err != nil {
		return err
	}
	if median := slices.Sorted(slices.Values(preamble))[len(preamble)/2]; median != 0 {
		copy(p.ControlPreamble[:], preamble) // only the preamble of control messages has an offset
		return nil
	}
	setPreamble(p, preamble)
	return nil
}

// setPreamble sets the uplink's preamble, and derives the preamble of control messages by adding an offset.
// checkControl later compares the result with the recordings.
func setPreamble(p *modem.Params, preamble []int16) {
	const pulseLift, zeroLift = 5000, 12000
	for i, v := range preamble {
		p.Preamble[i] = v
		p.ControlPreamble[i] = min(v, math.MaxInt16-pulseLift) + pulseLift
		if v == 0 {
			p.ControlPreamble[i] = zeroLift
		}
	}
}
