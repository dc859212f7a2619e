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
func record(t *testing.T, p *modem.Params, n int) (uplinks []Uplink) {
	tables, err := modem.NewTables(p)
	if err != nil {
		t.Fatal(err)
	}
	random := rand.NewChaCha8([32]byte{})
	for range n {
		var payload modem.Payload
		_, _ = random.Read(payload[:])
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
