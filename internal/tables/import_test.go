package tables

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"math/bits"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

func printed(r Report) string {
	var b strings.Builder
	_ = r.Print(&b)
	return strings.Join(strings.Fields(b.String()), " ")
}

// checkParams compares two sets of parameters, and shows each field that differs.
func checkParams(t *testing.T, got, want *modem.Params) {
	t.Helper()
	gotFields, wantFields := reflect.ValueOf(*got), reflect.ValueOf(*want)
	for i := range gotFields.NumField() {
		if g, w := gotFields.Field(i), wantFields.Field(i); !g.Equal(w) {
			t.Errorf("%s, with the conventions %+v:\ngot  %+v\nwant %+v", gotFields.Type().Field(i).Name, want.Conventions, g, w)
		}
	}
}

var listOfValues = regexp.MustCompile(`(-?\d+[ ,]+){5}|[0-9a-f]{16}|31337|99999`)

// checkHasNoValues checks that a text has no list of numbers, no hex, and none of the values that tests plant.
func checkHasNoValues(t *testing.T, text string) {
	t.Helper()
	if found := listOfValues.FindString(text); found != "" {
		t.Errorf("%q looks like values of the tables, in\n%s", found, text)
	}
}

func TestEveryConvention(t *testing.T) {
	for n := range 32 {
		p := randomParams(n)
		r, err := Import(forge(t, p).save(t))
		if want := "4 of 4 cases passed"; err != nil || !strings.Contains(printed(r), want) {
			t.Fatalf("%+v: got %v, want %q in\n%s", p.Conventions, err, want, printed(r))
		}
		checkParams(t, r.Set.Params(), p)
	}
}

func TestEveryOrderOfBlocks(t *testing.T) {
	lab := modem.LabParams()
	orders := map[[5]modem.Block]bool{}
	for n := 0; len(orders) < 120; n++ {
		p := randomParams(n)
		if orders[p.Conventions.Blocks] {
			continue
		}
		orders[p.Conventions.Blocks] = true
		want, _ := modem.NewTables(p)
		uplink := want.Uplink(&modem.Payload{1, 2, 3}, modem.Fast, 3)
		p.Conventions = lab.Conventions
		p.Quarters = lab.Quarters
		got, _, err := modem.Settle(p, uplink)
		if err != nil {
			t.Fatalf("%+v: %v", want.Params().Conventions, err)
		}
		if !slices.Equal(got.Uplink(&modem.Payload{1, 2, 3}, modem.Fast, 3), uplink) {
			t.Fatalf("the settled tables give another uplink:\ngot  %+v, rotations %v\nwant %+v, rotations %v",
				got.Params().Conventions, got.Params().Quarters, want.Params().Conventions, want.Params().Quarters)
		}
	}
}

func TestTheArchiveReplacesOurUnconfirmedValues(t *testing.T) {
	p := randomParams(1)
	p.CRC[5] ^= 1
	p.FastPulse[9] = 14000
	p.Fields[1][3] = 77
	p.Layouts[modem.Fast] = modem.Layout{Mute: [4]uint8{2, 2, 3, 1}, Data: [3]uint8{16, 15, 15}}
	for i, v := range p.ControlPreamble {
		p.ControlPreamble[i] = v - 1000
	}
	folder := t.TempDir()
	for name, content := range forge(t, p) {
		testenv.Check(t, os.MkdirAll(filepath.Join(folder, filepath.Dir(name)), 0o700))
		testenv.WriteFile(t, folder, name, content)
	}
	r, err := Import(folder)
	testenv.Check(t, err)
	checkParams(t, r.Set.Params(), p)
	for _, want := range []string{
		"crcPolynomial differed", "m4smp_ulPulse differed", "m4smp_mgTable differed", "dlPcmData differed", "control sync frame differed",
		"stateTransMat agreed", "syncSequence agreed", "syncFrame agreed", "m8smp_ulPulse absent", "an MSD msb_first",
	} {
		if !strings.Contains(printed(r), want) {
			t.Errorf("no %q in %s", want, printed(r))
		}
	}
}

// otherSource returns a damage that replaces the source by one for changed parameters, and leaves the recordings.
func otherSource(t *testing.T, p *modem.Params, change func(*modem.Params)) func(forgery) {
	return func(f forgery) {
		changed := *p
		change(&changed)
		f[romName] = forge(t, &changed)[romName]
	}
}

// rawZip returns a zip with one entry, whose content is already packed.
func rawZip(header zip.FileHeader, packed string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	entry, _ := w.CreateRaw(&header)
	_, _ = entry.Write([]byte(packed))
	_ = w.Close()
	return b.String()
}

func TestDamage(t *testing.T) {
	p := randomParams(5)
	whole := forge(t, p)
	remove := func(string) string { return "" }
	for want, damage := range map[string]func(forgery){
		"none of its 20 files (C header: 1, recording: 16, zip: 1, document: 1, other: 1) is ecall_rom.c": func(f forgery) { delete(f, romName) },

		"differ; give one release": func(f forgery) {
			changed := *p
			slices.Reverse(changed.Versions[7][:])
			f["old/ecall_rom.c"] = forge(t, &changed)[romName]
		},
		"other (11040), crcPolynomial (29)":       func(f forgery) { f.edit("redVerIndex", "other") },
		"if other is that array, rename it":       func(f forgery) { f.edit("redVerIndex", "other") },
		"it has 1149 values, not 1148":            func(f forgery) { f.edit("CRC] = {", "CRC] = {0,") },
		`it has the unknown word "system"`:        func(f forgery) { f.edit("CRC] = {", "CRC] = {system(31337),") },
		`line 7 of "Ecall_Rom.C" has the form`:    func(f forgery) { f.edit("CRC] = {", "CRC] = {31337 ") },
		"value 0 is out of range":                 func(f forgery) { f.edit(fmt.Sprintf("{0x%Xu", p.Interleaver[0]), "{99999") },
		"is not a permutation":                    func(f forgery) { f.edit(fmt.Sprintf("{0x%Xu", p.Interleaver[0]), fmt.Sprint("{", p.Interleaver[1])) },
		"beyond the code buffer":                  func(f forgery) { f.edit(fmt.Sprintf("\n{%d,", p.Versions[0][0]), "\n{31337,") },
		"it breaks off after":                     func(f forgery) { f[romName] = f[romName][:30000] },
		"finding the recordings failed":           func(f forgery) { f.each(".pcm", remove) },
		"no sync frame in":                        func(f forgery) { f.each(".pcm", func(string) string { return strings.Repeat("ab", 9000) }) },
		"clean symbols, and one version has 460":  func(f forgery) { f.each(".pcm", func(s string) string { return s[:15000] }) },
		"but the CRC fails":                       otherSource(t, p, func(p *modem.Params) { p.Scrambling[7] ^= 1 }),
		"which points to interleaverSeq":          otherSource(t, p, func(p *modem.Params) { slices.Reverse(p.Interleaver[:]) }),
		"explains the first encoder's parity bit": otherSource(t, p, func(p *modem.Params) { slices.Reverse(p.Versions[0][:]) }),
		"contradicts the tables in redundancy version 2": func(f forgery) {
			otherSource(t, p, func(p *modem.Params) { slices.Reverse(p.Versions[2][:]) })(f)
			f.each("pcmulin1", func(s string) string { return s[:40000] })
		},
		"nested deeper than the limit": func(f forgery) {
			for range 3 {
				f["a.zip"] = forgery{"a.zip": f["a.zip"]}.zip()
			}
		},
		"more entries than the limit": func(f forgery) {
			for i := range maxEntries {
				f[fmt.Sprint(i)] = ""
			}
		},
		"over the limit of 256 MB": func(f forgery) {
			f["bomb.zip"] = rawZip(zip.FileHeader{Name: "a.zip", UncompressedSize64: 1 << 40}, "")
		},
		"over the limit of 16 MB": func(f forgery) { f[romName] += strings.Repeat(" ", maxFile) },
		"compression method 14": func(f forgery) {
			delete(f, romName)
			f["a.zip"] = rawZip(zip.FileHeader{Name: romFile, Method: 14}, "")
		},
		"it needs a password": func(f forgery) {
			f.each(".pcm", remove)
			f["a.zip"] = rawZip(zip.FileHeader{Name: "pcmul1.pcm", Flags: 1}, "")
		},
	} {
		f := maps.Clone(whole)
		damage(f)
		r, err := Import(f.save(t))
		if err == nil || r.Set != nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %.600v\nwant %s", err, want)
			continue
		}
		var report strings.Builder
		testenv.Check(t, r.WriteFailure(&report, "test"))
		checkHasNoValues(t, err.Error()+report.String())
		if !strings.Contains(report.String(), "FAILED") {
			t.Errorf("no stage has failed in\n%s", &report)
		}
	}
}

func TestWhatTheProofDoesNotNeedIsOnlyAWarning(t *testing.T) {
	p := randomParams(5)
	whole := forge(t, p)
	for want, damage := range map[string]func(forgery){
		"Case 1, sent by the vehicle: FAILED": func(f forgery) { f.each("pcmulin1", func(s string) string { return s[:5000] }) },
		"that we decode what reaches a PSAP":  func(f forgery) { f.each("ulout", func(s string) string { return s[:9000] }) },
		"another payload":                     func(f forgery) { f["26268-x/Test_Vec/pcmulout1.pcm"] = f["26268-x/Test_Vec/pcmulout3.pcm"] },
		"the first at sample 2570; the first message begins at 0": func(f forgery) {
			f.each("dlin", func(s string) string { return s[:5140] + "x" + s[5141:] })
		},
		"comes 3210 samples after": func(f forgery) {
			f.each("dlin", func(s string) string { return s[:6400] + string(make([]byte, 20)) + s[6400:] })
		},
		`big.h" was left out: its size`:   func(f forgery) { f["a.zip"] = rawZip(zip.FileHeader{Name: "big.h", UncompressedSize64: 1 << 40}, "") },
		`big.pcm" was left out: its size`: func(f forgery) { f["big.pcm"] = string(make([]byte, maxFile+1)) },
		"it is not a whole zip file":      func(f forgery) { f["cut.zip"] = f.zip()[:5000] },
		"checksum error":                  func(f forgery) { f["a.zip"] = strings.Replace(forgery{"a.h": "text"}.zip(), "text", "test", 1) },
		"can be read in 2 ways":           func(f forgery) { f["old/ecall_rom.c"] = "other" },
		"Warning: m4smp_mgTable: not":     otherSource(t, p, func(p *modem.Params) { p.FastPulse[2], p.Layouts[0].Mute = 30000, [4]uint8{2, 2, 2, 2} }),
		"Warning: crcPolynomial: not":     otherSource(t, p, func(p *modem.Params) { p.CRC[3] ^= 1 }),
		"Warning: outputParityMat: not":   otherSource(t, p, func(p *modem.Params) { p.Parity[0], p.Parity[2] = p.Parity[2], p.Parity[0] }),
		"Warning: dlPcmData: not":         otherSource(t, p, func(p *modem.Params) { p.Fields[0], p.Fields[1] = p.Fields[1], p.Fields[0] }),
	} {
		f := maps.Clone(whole)
		damage(f)
		r, err := Import(f.save(t))
		if text := printed(r); err != nil || !strings.Contains(text, want) || !strings.Contains(text, "Warning") {
			t.Errorf("got %v, want a warning and %q in\n%s", err, want, text)
			continue
		}
		checkParams(t, r.Set.Params(), p)
	}
}

func TestRecordingsAreFoundUnderOtherNames(t *testing.T) {
	p := randomParams(6)
	f := forgery{}
	for name, content := range forge(t, p) {
		f[strings.NewReplacer("PCMULIN", "a", "pcmul", "b", "pcmdl", "c").Replace(name)] = content
	}
	r, err := Import(f.save(t))
	testenv.Check(t, err)
	checkParams(t, r.Set.Params(), p)
}

func TestFile(t *testing.T) {
	archive := forge(t, randomParams(3)).save(t)
	path := filepath.Join(t.TempDir(), "tables.json")
	r, err := Import(archive)
	testenv.Check(t, err)
	testenv.Check(t, r.Set.Save(path))
	s, err := Open(path)
	testenv.Check(t, err)
	checkParams(t, s.Params(), r.Set.Params())
	zipped, err := os.ReadFile(archive)
	testenv.Check(t, err)
	if got, want := s.Source.SHA256, hash(zipped); got != want {
		t.Errorf("the source's hash is %s, want %s", got, want)
	}
	for _, location := range []string{"", archive} {
		_, err := Verify(s, location)
		testenv.Check(t, err)
	}
	if _, err := Verify(s, forge(t, randomParams(4)).save(t)); err == nil {
		t.Error("another archive's recordings passed, want an error")
	}
}

// The file was written by the first release from a forged archive, and must open in every later one.
func TestFormatVersion1Opens(t *testing.T) {
	s, err := Open("testdata/v1.json")
	testenv.Check(t, err)
	checkParams(t, s.Params(), randomParams(31))
}

func TestBitOrder(t *testing.T) {
	octets, _ := sim.SampleMSD().Encode()
	var straight, reversed modem.Payload
	for i, octet := range octets {
		straight[i] = octet
		reversed[i] = bits.Reverse8(octet)
	}
	imported := &Set{Source: Source{Name: "a"}}
	for want, payload := range map[BitOrder]*modem.Payload{HighFirst: &straight, LowFirst: &reversed} {
		m, order, err := imported.Decode(payload)
		testenv.Check(t, err)
		if order != want || !bytes.Equal(m.Octets, octets) {
			t.Errorf("got %s and %x, want %s and %x", order, m.Octets, want, octets)
		}
	}
	if _, _, err := Lab().Decode(&reversed); err == nil {
		t.Error("the lab tables decoded reversed bits, want an error")
	}
}

func TestPaddingDoesNotCompleteAnMSD(t *testing.T) {
	octets, _ := sim.SampleMSD().Encode()
	for size := range 26 { // the longitude begins in the next octet
		var p modem.Payload
		copy(p[:], octets[:size])
		if m, _, err := Lab().Decode(&p); err == nil {
			t.Errorf("%d octets gave\n%vwant an error", size, m)
		}
	}
}

func FuzzReadROM(f *testing.F) {
	f.Add([]byte("#define A (A+1)\n#if defined A || 1/0\nconst Int16 syncSequence[15] = {A, -1, 0x1u,};\n#elif\n#endif\nx m4smp_mgTable[]={" + strings.Repeat("1,", 66) + "};"))
	f.Add([]byte("enum {N = 2, M};\n#define F(x) F(x)+(T)x\nint m4smp_ulPulse[16] A(1) = {F(M), (T)-True, 1.0f};"))
	f.Fuzz(func(t *testing.T, source []byte) {
		e := &readEditions([]sourceFile{{"ecall_rom.c", source}}, nil)[0]
		if w := chooseWaveforms(e, nil); !isValid(w.params) {
			t.Fatal("the chosen waveforms are invalid")
		}
		for _, r := range pulseArrays {
			_, _ = e.waveform(r) // this must not panic
		}
		_, _ = e.waveform(layoutArrays[modem.Fast])
		_, err := e.readCoding()
		if err == nil && len(source) < 20000 {
			t.Fatalf("got no error for %d octets, which are too few for the required arrays", len(source))
		}
	})
}
