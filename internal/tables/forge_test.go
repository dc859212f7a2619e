package tables

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

// randomParams returns tables of the standard's shape, with the conventions that the bits of n choose.
func randomParams(n int) *modem.Params {
	r := rand.New(rand.NewPCG(uint64(n), 1))
	p := modem.LabParams()
	for i, to := range r.Perm(len(p.Interleaver)) {
		p.Scrambling[i] = uint8(r.IntN(2))
		p.Interleaver[i] = uint16(to)
	}
	c := &p.Conventions
	c.InverseInterleaver = n&1 != 0
	c.PolynomialLowFirst = n&2 != 0
	c.CRCLowFirst = n&4 != 0
	c.SymbolLowFirst = n&8 != 0
	if n&16 != 0 {
		slices.Reverse(p.Quarters[4:])
	}
	r.Shuffle(len(c.Blocks), func(i, j int) { c.Blocks[i], c.Blocks[j] = c.Blocks[j], c.Blocks[i] })
	var data, rest []int
	for _, block := range c.Blocks {
		for range map[modem.Block]int{"data": 1148, "tail1": 3, "tail2": 3, "parity1": 1151, "parity2": 1151}[block] {
			if at := len(data) + len(rest); block == modem.DataBlock {
				data = append(data, at)
			} else {
				rest = append(rest, at)
			}
		}
	}
	r.Shuffle(len(rest), func(i, j int) { rest[i], rest[j] = rest[j], rest[i] })
	stream := slices.Concat(data, rest, data, rest, data, rest, data)
	for v := range p.Versions {
		for i, from := range r.Perm(1380) {
			p.Versions[v][i] = uint16(stream[v*1380+from])
		}
	}
	return p
}

// forgery is a made-up archive of the standard: the contents of its files, by name.
type forgery map[string]string

const romName = "26268-x/C-Code/ECALL/Ecall_Rom.C"

// list writes values as in a C array, with comments that are meant to mislead a parser.
func list[T any](values []T, format string) string {
	var b strings.Builder
	for i, v := range values {
		fmt.Fprintf(&b, format+", ", v)
		if i%16 == 15 {
			b.WriteString("/* 7, } ; */\r\n")
		}
	}
	return b.String()
}

func nested[T any](n int, row func(int) []T) (text string) {
	for i := range n {
		text += "{" + list(row(i), "%d") + "}, // row {\r\n"
	}
	return text
}

// forge returns an archive with the tables p, and with recordings of four calls that use them.
func forge(t testing.TB, p *modem.Params) forgery {
	set, err := modem.NewTables(p)
	testenv.Check(t, err)
	rom := "/* \xa9 M\xfcller */\r\n#include \"ecall_defines.h\"\r\nconst char *note = \"scramblingSeq[] = {9};\";\r\n" +
		"#if 0\r\nconst Ord1 scramblingSeq[2] = {1, 1};\r\n#endif\r\n" +
		"const Ord1 scramblingSeq[NRB_INFO_CRC] = {" + list(p.Scrambling[:], "%d") + "};\r\n" +
		"#ifdef SET_BY_THE_MAKEFILE\r\nconst Int16 interleaverSeq [NRB_INFO_CRC + 0] =\r\n{" + list(p.Interleaver[:], "0x%Xu") + "};\r\n#endif\r\n" +
		"const Int16 redVerIndex[8][NRB_CODE_ARQ] = {\r\n#if RELEASE >= 8 && !defined(OLD)\r\n" +
		nested(8, func(i int) []uint16 { return p.Versions[i][:] }) + "#else\r\n{1},\r\n#endif\r\n};\r\n" +
		"const Ord1 crcPolynomial[29] = {ONE, " + list(p.CRC[1:], "%d") + "};\r\n" +
		"const Int16 stateTransMat[8][2] = {" + nested(8, func(i int) []uint8 { return p.NextState[i][:] }) + "};\r\n" +
		"const Int16 outputParityMat[8][2] = {" + nested(8, func(i int) []uint8 { return p.Parity[i][:] }) + "};\r\n" +
		"const Int16 m4smp_ulPulse[16] = {" + list(p.FastPulse[:], "(Int16) %d") + "};\r\n" +
		"const Int16 syncSequence[15] = {1, 1, 1, 1, -1, 1, -1, 1, 1, -1, -1, 1, -1, -1, -1};\r\n" +
		"const Int16 syncFrame[1600] = {" + list(set.Uplink(new(modem.Payload), modem.Fast, 0)[480:], "%+d") + "};\r\n" +
		"const Int16 dlPcmData[4][480] = {" + nested(4, func(i int) []int16 { return p.Fields[i][:] }) + "};\r\n"
	layout := p.Layouts[modem.Fast]
	frames := ""
	for i, data := range layout.Data {
		frames += strings.Repeat("0,", int(layout.Mute[i])) + strings.Repeat("1,", int(data)) + "2,2,2,2,"
	}
	rom += "const Ord1 m4smp_mgTable[66] = {" + frames + strings.Repeat("0,", int(layout.Mute[3])) + "};"
	f := forgery{romName: rom, "26268-x/C-Code/ECALL/ecall_defines.h": "#define RELEASE \\\r\n (2*4)\r\n#define ONE 1L\r\n", "__MACOSX/._ecall_rom.c": "junk"}

	r := rand.NewChaCha8([32]byte{})
	for i, mode := range []modem.Mode{modem.Fast, modem.Robust, modem.Fast, modem.Fast} {
		var payload modem.Payload
		_, _ = r.Read(payload[:])
		if i == 0 {
			octets, _ := sim.SampleMSD().Encode()
			payload = modem.Payload(append(octets, make([]byte, 140)...))
		}
		up := append(make([]int16, 1000+87*i), set.Uplink(&payload, mode, 3)...)
		up = up[:len(up)-3001]
		heard := make([]int16, len(up))
		for j := range up {
			heard[j] = -up[j]/2 + int16(r.Uint64()%600)
		}
		var down []int16
		for _, m := range []modem.Message{modem.Start, modem.Start, modem.Nack, modem.Nack, modem.Ack, modem.Hlack(2), modem.Hlack(2)} {
			down = append(down, set.Control(m)...)
		}
		sentName := []string{"PCMULIN", "pcmul"}[i%2]
		recordings := map[string][]int16{sentName: up, "pcmulout": heard, "pcmdlin": down[:len(down)-700], "pcmdlout": heard}
		for name, samples := range recordings {
			f[fmt.Sprintf("26268-x/Test_Vec/%s%d.pcm", name, i+1)] = string(audio.PCM(samples))
		}
	}
	return f
}

func (f forgery) zip() string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(f)) {
		entry, _ := w.CreateHeader(&zip.FileHeader{Name: name})
		_, _ = entry.Write([]byte(f[name]))
	}
	_ = w.Close()
	return b.String()
}

// save writes the archive as it is downloaded: a zip in a zip, beside a document.
func (f forgery) save(t testing.TB) string {
	return testenv.WriteFile(t, t.TempDir(), "26268.zip", forgery{"Source.ZIP": f.zip(), "26268.doc": "text"}.zip())
}

func (f forgery) edit(old, replacement string) {
	f[romName] = strings.Replace(f[romName], old, replacement, 1)
}

// each applies change to the files whose names, in lower case, contain part. If change
// returns "", the file is removed.
func (f forgery) each(part string, change func(string) string) {
	for name, content := range f {
		if strings.Contains(strings.ToLower(name), part) {
			f[name] = change(content)
			if f[name] == "" {
				delete(f, name)
			}
		}
	}
}
