package convention

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/modem"
)

// The importer's generator tests this package against an independent encoder.
// These tests cover the rules that need more recordings than it makes.

func labArrays() *Arrays {
	p := modem.LabParams()
	a := &Arrays{
		Scramblings: [][DataBits]uint8{p.Scrambling},
		Interleaver: p.Interleaver,
		Trellises:   []Trellis{{Next: p.NextState, Parity: p.Parity}},
		Polynomials: []Polynomial{p.CRC},
	}
	for v := range p.Versions {
		copy(a.Versions[v*len(p.Versions[v]):], p.Versions[v][:])
	}
	return a
}

// record returns the symbols of n uplinks of two versions, as the modem sends them with p.
func record(t *testing.T, p *modem.Params, n int) []Uplink {
	return recordPadded(t, p, n, len(modem.Payload{}))
}

// recordPadded is like record, but only the first octets of each payload are random, and the rest are zero.
func recordPadded(t *testing.T, p *modem.Params, n, octets int) (uplinks []Uplink) {
	tables, err := modem.NewTables(p)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.NewChaCha8([32]byte{})
	for range n {
		var payload modem.Payload
		_, _ = random.Read(payload[:octets])
		var u Uplink
		for at, v := range tables.Uplink(&payload, modem.Fast, 2) {
			const peak, peakAt = 15000, 9
			quarter := Symbol((at + 16 - peakAt) % 16 / 4)
			switch v {
			case peak:
				u = append(u, quarter)
			case -peak:
				u = append(u, quarter+Negative)
			}
		}
		uplinks = append(uplinks, u)
	}
	return uplinks
}

func TestOneWrongSymbolIsForgivenOnlyAmongManyPayloads(t *testing.T) {
	uplinks := record(t, modem.LabParams(), 11)
	uplinks[0][700] ^= Negative
	proof, err := Settle(labArrays(), uplinks)
	if err != nil || proof.Proves[0] || proof.Payloads != 10 {
		t.Fatalf("got %v, want a proof by all payloads but the first", err)
	}
	if _, err := Settle(labArrays(), uplinks[:10]); err == nil || !strings.Contains(err.Error(), "contradicts the tables in redundancy version 1") {
		t.Errorf("with 9 other payloads: got %v, want a contradiction", err)
	}
}

const msdOctets = 38

func TestEntriesThatNeverVaryAreCounted(t *testing.T) {
	const padding = payloadBits - 8*msdOctets
	for octets, want := range map[int]int{msdOctets: padding, len(modem.Payload{}): 0} {
		proof, err := Settle(labArrays(), recordPadded(t, modem.LabParams(), 40, octets))
		if err != nil {
			t.Fatal(err)
		}
		if got := proof.Unproved; got.Interleaver != want || got.Versions < want || want == 0 && got.Versions > 0 {
			t.Errorf("%d octets: got %+v, want %d for the interleaver, and no fewer for the versions", octets, got, want)
		}
	}
}

func TestPaddedPayloadsDoNotOutvoteWhatTheyCannotShow(t *testing.T) {
	p := modem.LabParams()
	padded := recordPadded(t, p, 24, msdOctets)
	random := rand.New(rand.NewPCG(1, 1))
	refused := 0
	for n, dissenter := range record(t, p, 30) {
		a := labArrays()
		entries := [][]uint16{a.Interleaver[:], a.Versions[:3*VersionSymbols], a.Versions[:3*VersionSymbols]}[n%3]
		paddingEntry := func() *uint16 {
			for {
				if e := &entries[random.IntN(len(entries))]; *e >= 8*msdOctets && *e < payloadBits && p.Scrambling[*e] == 1 {
					return e
				}
			}
		}
		if x, y := paddingEntry(), paddingEntry(); n%3 == 2 {
			*x = *y
		} else {
			*x, *y = *y, *x
		}
		proof, err := Settle(a, append(slices.Clone(padded), dissenter))
		switch {
		case err == nil && !proof.Proves[len(padded)]:
			t.Errorf("damage %d: the only payload that shows it was outvoted", n)
		case err != nil && !strings.Contains(err.Error(), "too much alike"):
			t.Errorf("damage %d: got %v, want an error about payloads that are alike", n, err)
		case err != nil:
			refused++
		}
	}
	if refused < 10 {
		t.Errorf("%d of 30 were refused, want about half", refused)
	}
}

func TestPaddedPayloadsOutvoteADamagedRecordingOfTheirKind(t *testing.T) {
	padded := recordPadded(t, modem.LabParams(), 24, msdOctets)
	for at := 3; at < 2*VersionSymbols; at += 61 {
		uplinks := slices.Clone(padded)
		uplinks[5] = slices.Clone(uplinks[5][:(at/VersionSymbols+1)*VersionSymbols])
		uplinks[5][at] ^= Negative + 1
		if proof, err := Settle(labArrays(), uplinks); err != nil || proof.Proves[5] {
			t.Errorf("symbol %d: got %v, want a proof by the other payloads", at, err)
		}
	}
}

func TestManyPayloadsDetermineAnyOrderOfTailBits(t *testing.T) {
	p := modem.LabParams()
	for v := range p.Versions {
		for i, index := range p.Versions[v] {
			if tailStart <= index && index < parity1Start {
				p.Versions[v][i] = tailStart + parity1Start - 1 - index
			}
		}
	}
	uplinks := record(t, p, 16)
	proof, err := Settle(labArrays(), uplinks)
	if err != nil {
		t.Fatal(err)
	}
	settled := modem.LabParams()
	proof.Apply(settled)
	if !slices.EqualFunc(record(t, settled, 40), record(t, p, 40), slices.Equal) {
		t.Error("the settled tables send other symbols")
	}
}

func TestAnyOrderOfTailBitsIsAcceptedWithFewPayloads(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	places := []int{1148, 1149, 1150, 1151, 1152, 1153, 2302, 2303, 2304, 3453, 3454, 3455}
	for payloads := 1; payloads <= 12; payloads++ {
		p := modem.LabParams()
		order := random.Perm(tailBits)
		for v := range p.Versions {
			for i, index := range p.Versions[v] {
				if n := slices.Index(places, int(index)); n >= 0 {
					p.Versions[v][i] = uint16(places[order[n]])
				}
			}
		}
		uplinks := record(t, p, payloads)
		proof, err := Settle(labArrays(), uplinks)
		if err != nil {
			t.Fatalf("%d payloads: %v", payloads, err)
		}
		settled := modem.LabParams()
		proof.Apply(settled)
		if !slices.EqualFunc(record(t, settled, payloads), uplinks, slices.Equal) {
			t.Errorf("%d payloads: the settled tables send other symbols", payloads)
		}
	}
}

func TestAWrongEntryIsNotTakenForAnotherKindOfTail(t *testing.T) {
	p := modem.LabParams()
	for v := range p.Versions {
		for i, index := range p.Versions[v] {
			if index == tailStart {
				p.Versions[v][i] = parity1Start + 500
			}
		}
	}
	if _, err := Settle(labArrays(), record(t, p, 16)); err == nil {
		t.Error("got a proof, want an error")
	}
}

func TestReadingsThatSendAlikeAreOne(t *testing.T) {
	p := modem.LabParams()
	for state := range p.Parity {
		p.Parity[state] = [2]uint8{0, 1} // the data and the first parity stream are equal, so they can change places
	}
	a := labArrays()
	a.Trellises[0].Parity = p.Parity
	if _, err := Settle(a, record(t, p, 3)); err != nil {
		t.Error(err)
	}
}

func TestRecordingsWithoutTheSecondEncoderProveNothing(t *testing.T) {
	p := modem.LabParams()
	a := labArrays()
	for i := range 2 * len(p.Versions[0]) {
		a.Versions[i] = uint16(i % parity2Start)
		p.Versions[i/len(p.Versions[0])][i%len(p.Versions[0])] = a.Versions[i]
	}
	if _, err := Settle(a, record(t, p, 3)); err == nil || !strings.Contains(err.Error(), "sets of conventions that send different bits") {
		t.Errorf("got %v, want an error about several sets of conventions", err)
	}
}
