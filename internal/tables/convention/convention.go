// Package convention finds out from clean uplinks how the coding tables of TS 26.268 are to be read.
//
// A reading is proved if an uplink has a good CRC under it, and encodes back to every bit that was sent. The result is
// folded into [modem.Params], so that the modem and the tables file need to know only a few conventions.
// No error or description in this package quotes a value of the tables.
package convention

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
)

// Sizes that the standard fixes.
const (
	DataBits       = payloadBits + crcBits
	BufferBits     = streams*DataBits + tailBits
	Versions       = 8
	VersionSymbols = 460
	SentBits       = Versions * VersionSymbols * symbolBits

	payloadBits = 1120
	crcBits     = 28
	symbolBits  = 3
	versionBits = VersionSymbols * symbolBits
)

// Arrays holds the coding tables. All must be valid. A slice lists alternatives, of which the earlier are preferred.
type Arrays struct {
	Scramblings [][DataBits]uint8
	Interleaver [DataBits]uint16 // counted from 0
	Versions    [SentBits]uint16 // counted from 0 or from 1
	Trellises   []Trellis
	Polynomials []Polynomial
}

// Proof is a reading of the arrays that uplinks have proved.
type Proof struct {
	// Proves says for each uplink whether it has a good CRC, and encodes back to every bit.
	Proves []bool
	// Payloads is the number of different payloads in those uplinks.
	Payloads int
	// Unproved counts the entries that those payloads cannot tell from other entries.
	Unproved Entries
	// ScramblingIsOpen says that the CRC is computed after scrambling, so that it would pass with any scrambling sequence.
	ScramblingIsOpen bool
	// Tail says what the uplinks prove about the tail bits.
	Tail TailProof

	arrays    *Arrays
	witnesses []witness // the longest first
	reading
	tail tailOrder
}

// Settle returns the one reading of the arrays that the uplinks prove. Each uplink must have at least one whole version.
// Settle fails if there is no such reading, if there are several, or if an uplink suggests an error in the arrays.
func Settle(a *Arrays, uplinks []Uplink) (*Proof, error) {
	readings, err := a.candidates(uplinks)
	if err != nil {
		return nil, err
	}
	readings, _ = mostExplaining(readings, uplinks, func(r *reading, u Uplink) bool { return r.fit(u).stage == crcPasses })
	p := &Proof{arrays: a, reading: readings[0]}
	p.ScramblingIsOpen = p.check.scope == scramblesFirst
	if p.ScramblingIsOpen && len(a.Scramblings) > 1 {
		return nil, errors.New("the CRC is computed after scrambling, so the recordings cannot show whether -1 in scramblingSeq stands for 0 or for 1")
	}
	if slices.ContainsFunc(readings[1:], func(r reading) bool { return !r.sendsLike(&p.reading) }) {
		return nil, fmt.Errorf("the recordings allow %d sets of conventions that send different bits; they have too few different bits to choose one", len(readings))
	}
	fits := make([]*fit, len(uplinks))
	for i, u := range uplinks {
		fits[i] = p.fit(u)
	}
	p.tail, p.Tail = p.settleTail(slices.DeleteFunc(slices.Clone(fits), func(f *fit) bool { return f.stage != crcPasses }))
	for _, f := range fits {
		p.Proves = append(p.Proves, p.explains(f))
	}
	p.witnesses = p.findWitnesses(uplinks, fits)
	p.Payloads = len(p.witnesses)
	if p.Payloads == 0 {
		return nil, errors.New("the CRC passes and the parity bits fit, but no order of the 12 tail bits does")
	}
	if err := p.weighDissent(uplinks); err != nil {
		return nil, err
	}
	p.Unproved = p.unprovedEntries()
	return p, nil
}

// candidates returns the readings of the longest uplink that has any.
func (a *Arrays) candidates(uplinks []Uplink) ([]reading, error) {
	const maxSearches = 32
	byLength := slices.SortedStableFunc(slices.Values(uplinks), func(x, y Uplink) int { return cmp.Compare(len(y), len(x)) })
	furthest := noStage
	for _, u := range byLength[:min(len(byLength), maxSearches)] {
		found, reached := a.search(u)
		if len(found) > 0 {
			return found, nil
		}
		furthest = max(furthest, reached)
	}
	return nil, errors.New(shortfalls[furthest])
}

// mostExplaining returns the candidates that explain the most evidence, and how much that is.
func mostExplaining[C, E any](candidates []C, evidence []E, explains func(*C, E) bool) (best []C, most int) {
	for _, candidate := range candidates {
		n := 0
		for _, e := range evidence {
			if explains(&candidate, e) {
				n++
			}
		}
		if n > most {
			best = nil
			most = n
		}
		if n == most {
			best = append(best, candidate)
		}
	}
	return best, most
}

func (p *Proof) explains(f *fit) bool {
	return f.stage == crcPasses && (p.Tail == TailIsOther || p.tail.explains(f))
}
