package tables

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"example.com/psap-sip/internal/tables/convention"
	"example.com/psap-sip/modem"
)

// romArray describes an array of ecall_rom.c.
type romArray struct {
	name string
	size int
	// apply copies an array of waveforms into the modem's parameters. It is nil for an array of the coding.
	apply func(p *modem.Params, values []int64) error
}

var (
	scramblingSeq   = romArray{name: "scramblingSeq", size: convention.DataBits}
	interleaverSeq  = romArray{name: "interleaverSeq", size: convention.DataBits}
	redVerIndex     = romArray{name: "redVerIndex", size: convention.SentBits}
	crcPolynomial   = romArray{name: "crcPolynomial", size: 29}
	stateTransMat   = romArray{name: "stateTransMat", size: 16}
	outputParityMat = romArray{name: "outputParityMat", size: 16}

	syncSequence = romArray{"syncSequence", 15, readSyncSequence}
	syncFrame    = romArray{"syncFrame", 1600, readSyncFrame}
	dlPcmData    = romArray{"dlPcmData", 4 * 480, func(p *modem.Params, v []int64) error {
		return fill(v, p.Fields[0][:], p.Fields[1][:], p.Fields[2][:], p.Fields[3][:])
	}}

	// These arrays exist for each modem.Mode.
	pulseArrays = [...]romArray{
		{"m4smp_ulPulse", 16, func(p *modem.Params, v []int64) error { return fill(v, p.FastPulse[:]) }},
		{"m8smp_ulPulse", 32, func(p *modem.Params, v []int64) error { return fill(v, p.RobustPulse[:]) }},
	}
	layoutArrays = [...]romArray{
		{"m4smp_mgTable", 66, func(p *modem.Params, v []int64) error { return readLayout(&p.Layouts[modem.Fast], v) }},
		{"m8smp_mgTable", 116, func(p *modem.Params, v []int64) error { return readLayout(&p.Layouts[modem.Robust], v) }},
	}
	toneArrays = [...]romArray{
		{"wakeupSin500", 16, func(p *modem.Params, v []int64) error { return fill(v, p.FastTone[:]) }},
		{"wakeupSin800", 10, func(p *modem.Params, v []int64) error { return fill(v, p.RobustTone[:]) }},
	}

	requiredArrays = []romArray{scramblingSeq, interleaverSeq, redVerIndex}
	romArrays      = slices.Concat(requiredArrays, []romArray{crcPolynomial, stateTransMat, outputParityMat},
		pulseArrays[:], layoutArrays[:], toneArrays[:], []romArray{syncSequence, syncFrame, dlPcmData})
)

var errAbsent = errors.New("it is absent")

// values returns the values of an array that is present, readable and of the right size.
func (e *edition) values(r romArray) ([]int64, error) {
	a, found := e.find(r.name)
	switch {
	case !found:
		return nil, errAbsent
	case a.err != nil:
		return nil, a.err
	case len(a.values) != r.size:
		return nil, fmt.Errorf("it has %d values, not %d", a.Values, r.size)
	case r.name == redVerIndex.name && a.columns == convention.Versions:
		return transposed(a.values, a.columns), nil
	}
	return a.values, nil
}

// transposed returns the values of a matrix column by column.
func transposed(values []int64, columns int) []int64 {
	rows := len(values) / columns
	turned := make([]int64, len(values))
	for i, v := range values {
		turned[i%columns*rows+i/columns] = v
	}
	return turned
}

// waveform returns the lab's parameters with one array of waveforms in place of ours.
func (e *edition) waveform(r romArray) (*modem.Params, error) {
	values, err := e.values(r)
	if err != nil {
		return nil, err
	}
	return labWith(r, values)
}

// labWith returns the lab's parameters with the values for one array of waveforms, if the modem accepts them.
func labWith(r romArray, values []int64) (*modem.Params, error) {
	p := lab().Params()
	if err := r.apply(p, values); err != nil {
		return nil, err
	}
	if !isValid(p) {
		return nil, errors.New("the modem cannot work with its values")
	}
	return p, nil
}

// isValid reports whether the modem accepts p. The modem's reason is dropped, because it may quote values.
func isValid(p *modem.Params) bool {
	_, err := modem.NewTables(p)
	return err == nil
}

// explainAbsence returns the error for a required array that is absent.
func (e *edition) explainAbsence(r romArray) error {
	const maxListed = 40
	var names, sameSize []string
	for _, a := range e.arrays[:min(len(e.arrays), maxListed)] {
		names = append(names, fmt.Sprintf("%s (%d)", a.Name, a.Values))
		if a.Values == r.size && !slices.ContainsFunc(romArrays, func(known romArray) bool { return known.name == a.Name }) {
			sameSize = append(sameSize, a.Name)
		}
	}
	message := fmt.Sprintf("%q has no array %s of %d values; its arrays are: %s", e.file.name, r.name, r.size, cmp.Or(strings.Join(names, ", "), "none"))
	if len(sameSize) > 0 {
		message += fmt.Sprintf("; if %s is that array, rename it in the unpacked folder, and import the folder", strings.Join(sameSize, " or "))
	}
	return errors.New(message)
}

// fill copies values into rows. A 16-bit value may be written unsigned, as hex often is.
func fill(values []int64, rows ...[]int16) error {
	for i, v := range values {
		if v < math.MinInt16 || v > math.MaxUint16 {
			return fmt.Errorf("value %d is out of range", i)
		}
		rows[i/len(rows[0])][i%len(rows[0])] = int16(v)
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
	unknown := errors.New("we cannot see three data parts in it")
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
	if median(preamble) != 0 {
		copy(p.ControlPreamble[:], preamble) // only the preamble of control messages has an offset
		return nil
	}
	setPreamble(p, preamble)
	return nil
}

// setPreamble sets the uplink's preamble, and derives the preamble of control messages by adding an offset.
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
