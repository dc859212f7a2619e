package modem

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"testing"
)

// The files in testdata come from a second implementation, and all carry this MSD.
const sampleMSD = "0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010"

func samplePayload() *Payload {
	p := new(Payload)
	_, _ = hex.Decode(p[:], []byte(sampleMSD))
	return p
}

func readFile(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// readWAV reads 16-bit mono with the usual 44-octet header.
func readWAV(tb testing.TB, path string) []int16 {
	tb.Helper()
	data := readFile(tb, path)[44:]
	samples := make([]int16, len(data)/2)
	for i := range samples {
		samples[i] = int16(binary.LittleEndian.Uint16(data[2*i:]))
	}
	return samples
}

// checkEqual compares two long slices, and shows where they first differ.
func checkEqual[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	if len(got) != len(want) {
		t.Errorf("%s: got %d values, want %d", what, len(got), len(want))
	}
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			t.Errorf("%s: value %d is %v, want %v", what, i, got[i], want[i])
			return
		}
	}
}

func TestLabTables(t *testing.T) {
	var want struct {
		ScramblingSeq  [1148]uint8
		InterleaverSeq [1148]uint16
		RedVerIndex    [8][1380]uint16
	}
	if err := json.Unmarshal(readFile(t, "testdata/lab-tables.json"), &want); err != nil {
		t.Fatal(err)
	}
	p := LabParams()
	checkEqual(t, "Scrambling", p.Scrambling[:], want.ScramblingSeq[:])
	checkEqual(t, "Interleaver", p.Interleaver[:], want.InterleaverSeq[:])
	for v := range p.Versions {
		checkEqual(t, fmt.Sprintf("Versions[%d]", v), p.Versions[v][:], want.RedVerIndex[v][:])
	}
}

func TestCodeBuffer(t *testing.T) {
	var w codeword
	labTables.encode(&w, samplePayload())
	for i := range w {
		w[i] += '0'
	}
	checkEqual(t, "the code buffer", w[:], bytes.TrimSpace(readFile(t, "testdata/code-buffer.txt")))
}

func TestTransmittersGiveTheVectors(t *testing.T) {
	var control []int16
	for _, m := range []Message{Start, Nack, Ack, Push, Hlack(0b0000), Hlack(0b0010)} {
		control = append(control, labTables.Control(m)...)
	}
	for name, got := range map[string][]int16{
		"control":       control,
		"uplink-fast":   labTables.Uplink(samplePayload(), Fast, 2),
		"uplink-robust": labTables.Uplink(samplePayload(), Robust, 2),
	} {
		checkEqual(t, name, got, readWAV(t, "testdata/"+name+".wav"))
	}
}

func TestNewTablesRefusesBrokenParams(t *testing.T) {
	for want, damage := range map[string]func(*Params){
		"scrambling":  func(p *Params) { p.Scrambling[7] = 2 },
		"permutation": func(p *Params) { p.Interleaver[1] = p.Interleaver[0] },
		"beyond":      func(p *Params) { p.Versions[3][9] = 3456 },
		"polynomial":  func(p *Params) { p.CRC[0] = 0 },
		"trellis":     func(p *Params) { p.NextState[2][0] = 0 },
		"block order": func(p *Params) { p.Conventions.Blocks[0] = Tail1Block },
		"rotations":   func(p *Params) { p.Quarters[0] = 9 },
		"silent":      func(p *Params) { p.FastPulse = [16]int16{} },
		"layout":      func(p *Params) { p.Layouts[Robust].Data[0]++ },
		"preamble":    func(p *Params) { p.Preamble = [1568]int16{} },
		"data field":  func(p *Params) { p.Fields[2] = [480]int16{} },
		"advance":     func(p *Params) { p.FragmentAdvance = 65 },
	} {
		p := LabParams()
		damage(p)
		if _, err := NewTables(p); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want an error about %q", err, want)
		}
	}
}
