package tables

import (
	"errors"
	"fmt"
	"slices"

	"example.com/psap-sip/internal/tables/convention"
	"example.com/psap-sip/modem"
)

// readCoding returns the coding tables of an edition. For each optional array, ours is the last alternative.
func (e *edition) readCoding() (*convention.Arrays, error) {
	a := &convention.Arrays{Trellises: e.trellises()}
	if polynomial, err := e.polynomial(); err == nil && polynomial != lab().Params().CRC {
		a.Polynomials = append(a.Polynomials, polynomial)
	}
	a.Polynomials = append(a.Polynomials, lab().Params().CRC)
	return a, errors.Join(
		e.require(scramblingSeq, a, readScrambling),
		e.require(interleaverSeq, a, readInterleaver),
		e.require(redVerIndex, a, readVersions),
	)
}

func (e *edition) require(r romArray, a *convention.Arrays, read func(*convention.Arrays, []int64) error) error {
	values, err := e.values(r)
	if errors.Is(err, errAbsent) {
		return e.explainAbsence(r)
	}
	if err == nil {
		err = read(a, values)
	}
	if err != nil {
		return fmt.Errorf("%s in %q: %w", r.name, e.file.name, err)
	}
	return nil
}

// bitReadings returns the ways to read values as bits: one way for 0 and 1, both ways for -1 and 1, and otherwise none.
func bitReadings(values []int64) (readings [][]uint8) {
	for _, meaning := range [][2]int64{{0, 1}, {-1, 1}, {1, -1}} {
		var bits []uint8
		for _, v := range values {
			if bit := slices.Index(meaning[:], v); bit >= 0 {
				bits = append(bits, uint8(bit))
			}
		}
		if len(bits) == len(values) {
			readings = append(readings, bits)
		}
	}
	return readings
}

func readScrambling(a *convention.Arrays, values []int64) error {
	for _, bits := range bitReadings(values) {
		a.Scramblings = append(a.Scramblings, [convention.DataBits]uint8(bits))
	}
	if len(a.Scramblings) == 0 {
		return errors.New("its values are not bits")
	}
	return nil
}

func readInterleaver(a *convention.Arrays, values []int64) error {
	var base int64
	if !slices.Contains(values, 0) {
		base = 1
	}
	var seen [convention.DataBits]bool
	for i, v := range values {
		switch v -= base; {
		case v < 0 || v >= convention.DataBits:
			return fmt.Errorf("value %d is out of range", i)
		case seen[v]:
			return errors.New("it is not a permutation, because a value occurs twice")
		}
		seen[v] = true
		a.Interleaver[i] = uint16(v)
	}
	return nil
}

func readVersions(a *convention.Arrays, values []int64) error {
	highest := int64(convention.BufferBits)
	if slices.Contains(values, 0) {
		highest--
	}
	for i, v := range values {
		if v < 0 || v > highest {
			return fmt.Errorf("value %d is beyond the code buffer", i)
		}
		a.Versions[i] = uint16(v)
	}
	return nil
}

func (e *edition) polynomial() (convention.Polynomial, error) {
	values, err := e.values(crcPolynomial)
	if err != nil {
		return convention.Polynomial{}, err
	}
	readings := bitReadings(values)
	if len(readings) == 0 || readings[0][0] != 1 || readings[0][len(values)-1] != 1 {
		return convention.Polynomial{}, errors.New("its values are not the coefficients of a CRC")
	}
	return convention.Polynomial(readings[0]), nil
}

// matrix is one half of a trellis, indexed by the state and then by the input bit.
type matrix = [8][2]uint8

// matrices returns the ways to read stateTransMat or outputParityMat: with either index first, and counted from its lowest value.
func (e *edition) matrices(r romArray) (all []matrix, err error) {
	values, err := e.values(r)
	if err != nil {
		return nil, err
	}
	readings := bitReadings(values)
	if base := slices.Min(values); r.name == stateTransMat.name && (base == 0 || base == 1) && slices.Max(values) < base+8 {
		states := make([]uint8, len(values))
		for i, v := range values {
			states[i] = uint8(v - base)
		}
		readings = [][]uint8{states}
	}
	for _, flat := range readings {
		var byState, byInput matrix
		for i, v := range flat {
			byState[i/2][i%2] = v
			byInput[i%8][i/8] = v
		}
		all = append(all, byState, byInput)
	}
	if len(all) == 0 {
		return nil, errors.New("its values are out of range")
	}
	return all, nil
}

// trellises returns each valid combination of the edition's matrices and ours.
func (e *edition) trellises() (all []convention.Trellis) {
	p := lab().Params()
	nexts, _ := e.matrices(stateTransMat) // the findings report these errors
	parities, _ := e.matrices(outputParityMat)
	nexts = append(nexts, p.NextState)
	parities = append(parities, p.Parity)
	for _, p.NextState = range nexts {
		for _, p.Parity = range parities {
			if t := (convention.Trellis{Next: p.NextState, Parity: p.Parity}); !slices.Contains(all, t) && isValid(p) {
				all = append(all, t)
			}
		}
	}
	return all
}

// codingFindings says what became of each array of the coding, now that p is proved.
func (e *edition) codingFindings(p *modem.Params) (findings []Finding) {
	for _, r := range requiredArrays {
		findings = append(findings, Finding{Name: r.name, Result: fmt.Sprintf("read, %d values", r.size)})
	}
	if values, _ := e.values(interleaverSeq); !slices.Contains(values, 0) {
		findings[1].Result += " that count from 1"
	}
	ours := lab().Params()
	polynomial, err := e.polynomial()
	findings = append(findings, outcome{err: err, isUsed: polynomial == p.CRC, usedIsOurs: p.CRC == ours.CRC}.finding(crcPolynomial))
	for _, half := range []struct {
		array      romArray
		used, ours matrix
	}{{stateTransMat, p.NextState, ours.NextState}, {outputParityMat, p.Parity, ours.Parity}} {
		readings, err := e.matrices(half.array)
		findings = append(findings, outcome{err: err, isUsed: slices.Contains(readings, half.used), usedIsOurs: half.used == half.ours}.finding(half.array))
	}
	return findings
}
