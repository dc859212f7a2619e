package tables

import (
	"encoding/binary"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

var (
	archives  = flag.Int("archives", 36, "how many archives TestGeneratedArchives imports")
	firstSeed = flag.Int("first-seed", 0, "the seed of the first archive")
)

// call is what one recorded uplink was made from.
type call struct {
	payload        []byte
	mode, versions int
}

// generated is a random archive, and what an import of it must give.
type generated struct {
	*standard
	r        *rand.Rand
	calls    []call
	source   map[string][]int
	files    forgery
	isDoomed bool     // whether the archive cannot prove the right tables
	warnings []string // what the import must say
	story    []string
}

func randomPayload(r *rand.Rand) []byte {
	payload := make([]byte, 140)
	for i := range pick(r, 38, 140) {
		payload[i] = byte(r.Uint32())
	}
	return payload
}

func generate(seed int) *generated {
	r := rand.New(rand.NewPCG(uint64(seed), 2))
	exoticCoding, exoticWaveforms := chance(r, 20), chance(r, 20)
	g := &generated{standard: newStandard(r, exoticCoding, exoticWaveforms), r: r, files: forgery{}}
	if chance(r, 10) {
		g.zeroTails = [2]bool{chance(r, 50), true}
	}
	g.source = g.arrays()
	recorded := pick(r, []int{0}, []int{1}, []int{0, 1}, []int{0, 1})
	longest := pick(r, 1, 2, 3, 8)
	for i := range 2*len(recorded) + r.IntN(2) {
		g.calls = append(g.calls, call{randomPayload(r), recorded[i%len(recorded)], 1 + r.IntN(longest)})
	}
	g.calls[0].versions = longest
	if longest < 8 {
		g.warnings = append(g.warnings, fmt.Sprintf("not proved: redundancy versions from %d on", longest))
	}
	if g.crcScrambling == "before" {
		g.warnings = append(g.warnings, "not proved: scramblingSeq")
	}
	if len(recorded) == 1 {
		g.warnings = append(g.warnings, fmt.Sprintf("tone of %v mode", modem.Mode(1-recorded[0])))
	}

	// An array is damaged only if the recordings or our own values can replace it.
	replaceable := []string{"syncSequence", "syncFrame", "dlPcmData"}
	if !exoticCoding {
		replaceable = append(replaceable, "crcPolynomial", "stateTransMat", "outputParityMat")
	}
	for _, mode := range recorded {
		if len(recorded) == 2 || !exoticWaveforms {
			replaceable = append(replaceable, [][]string{{"m4smp_ulPulse", "m4smp_mgTable", "wakeupSin500"}, {"m8smp_ulPulse", "m8smp_mgTable", "wakeupSin800"}}[mode]...)
		}
	}
	if chance(r, 20) {
		g.damageRequired()
	}
	g.varyArrays()
	for _, name := range shuffled(r, replaceable)[:min(len(replaceable), pick(r, 0, 1, 2, 5, 12))] {
		g.damageOptional(name)
	}
	g.writeSource()
	g.writeRecordings()
	return g
}

// omitsDataBits reports whether the recordings have only version 0, and that version lacks some data bits.
// The parity bits then rarely allow two payloads, as with seed 1284. The modem cannot decode such an uplink, so it is no proof.
func (g *generated) omitsDataBits() bool { return g.calls[0].versions == 1 && g.punctured > 0 }

// varyArrays writes the same tables in other ways.
func (g *generated) varyArrays() {
	for _, name := range []string{"interleaverSeq", "redVerIndex", "stateTransMat"} {
		if chance(g.r, 30) {
			for i, v := range g.source[name] {
				g.source[name][i] = min(v+1, unreadable)
			}
		}
	}
	if chance(g.r, 50) {
		slices.Reverse(g.source["crcPolynomial"])
	}
	if chance(g.r, 30) {
		for _, name := range []string{"stateTransMat", "outputParityMat"} {
			byState := slices.Clone(g.source[name])
			for i, v := range byState {
				g.source[name][i%2*8+i/2] = v
			}
		}
	}
}

func (g *generated) damageOptional(name string) {
	values := g.source[name]
	kind := pick(g.r, "absent", "unreadable", "longer", "out of range", "zeros", "off by one", "shuffled")
	g.story = append(g.story, name+" is "+kind)
	switch kind {
	case "absent":
		delete(g.source, name)
	case "unreadable":
		values[g.r.IntN(len(values))] = unreadable
	case "longer":
		g.source[name] = append(values, 1)
	case "out of range":
		values[len(values)-1] = 99999
	case "zeros":
		clear(values)
	case "off by one":
		values[g.r.IntN(len(values))] ^= 1
	case "shuffled":
		g.source[name] = shuffled(g.r, values)
	}
	if kind == "unreadable" || kind == "longer" {
		g.warnings = append(g.warnings, "Warning: "+name+": not used")
	}
}

// damageRequired damages one of the three tables. It keeps a wrong entry only if that would change a recording.
// If the recordings could not show it, the import must warn that entries are not proved.
func (g *generated) damageRequired() {
	name := pick(g.r, "scramblingSeq", "interleaverSeq", "redVerIndex")
	values := g.source[name]
	kind := pick(g.r, "renamed", "unreadable", "shorter", "swapped", "swapped", "swapped", "swapped")
	switch kind {
	case "renamed":
		delete(g.source, name)
		g.source["another"] = values
	case "unreadable":
		values[g.r.IntN(len(values))] = unreadable
	case "shorter":
		g.source[name] = values[1:]
	case "swapped":
		values = slices.Clone(values)
		n := min(len(values), 1380*g.calls[0].versions)
		i, j := g.r.IntN(n), g.r.IntN(n)
		values[i], values[j] = values[j], values[i]
		damaged := *g.standard
		switch name {
		case "scramblingSeq":
			if g.crcScrambling == "before" {
				return // no recording can show this damage, and the import warns of that
			}
			damaged.scrambling = values
		case "interleaverSeq":
			damaged.interleaver = values
		default:
			damaged.versions = slices.Collect(slices.Chunk(values, 1380))
		}
		if !slices.ContainsFunc(g.calls, func(c call) bool {
			right, _ := g.uplink(c.payload, c.mode, c.versions)
			wrong, _ := damaged.uplink(c.payload, c.mode, c.versions)
			return !slices.Equal(right, wrong)
		}) {
			if name != "scramblingSeq" && values[i] != values[j] {
				g.warnings = append(g.warnings, "cannot tell them from other entries")
			}
			return
		}
		g.source[name] = values
	}
	g.isDoomed = true
	g.story = append(g.story, name+" is "+kind)
}

func (g *generated) writeSource() {
	source := spellSource(g.r, g.source, g.files)
	g.files["src/ecall_defines.h"] = spelledHeader
	g.files[pick(g.r, "src/ecall_rom.c", "C-Code/ECALL_ROM.C", "ecall_rom.c")] = encodeSource(g.r, source)
	if chance(g.r, 25) {
		g.files["unix/ecall_rom.c"] = encodeSource(g.r, source+"/* a copy */\n")
	}
	if chance(g.r, 10) {
		g.files["an older release/ecall_rom.c"] = spellSource(g.r, newStandard(g.r, false, false).arrays(), forgery{})
	}
	if chance(g.r, 10) {
		g.files["broken.zip"] = "PK"
	}
}

func (g *generated) writeRecordings() {
	r := g.r
	order := pick[binary.AppendByteOrder](r, binary.LittleEndian, binary.LittleEndian, binary.BigEndian)
	pattern := pick(r, "test_vec/pcm%s%d.pcm", "Test_Vec/PCM%s_%02d.PCM", "case%[2]d/pcm%[1]s.raw")
	write := func(kind string, index int, signal []int) {
		var pcm []byte
		for _, v := range signal {
			pcm = order.AppendUint16(pcm, uint16(v))
		}
		g.files[fmt.Sprintf(pattern, kind, index)] = string(pcm)
	}
	for i, c := range g.calls {
		signal, _ := g.uplink(c.payload, c.mode, c.versions)
		write(pick(r, "ul", "ulin"), i, g.surround(signal, c))
		if i == 0 {
			write("ulout", i, signal[:pick(r, len(signal), 4000)])
		}
	}
	for i := range 2 {
		downlink := g.downlink(0, 0, 1, 2, 2)
		if chance(r, 20) {
			downlink[r.IntN(9000)]++
			g.warnings = append(g.warnings, "samples differ from ours")
		}
		write("dlin", i, downlink)
	}
	switch pick(r, "", "", "", "cut", "foreign") {
	case "cut":
		signal, _ := g.uplink(randomPayload(r), g.calls[0].mode, 1)
		write("ulin", 50, signal[:r.IntN(8000)])
	case "foreign":
		foreign := newStandard(r, false, false)
		foreign.pulses, foreign.tones, foreign.mutes, foreign.height = g.pulses, g.tones, g.mutes, g.height
		foreign.firstPulse, foreign.fragmentZeros = g.firstPulse, g.fragmentZeros
		signal, _ := foreign.uplink(randomPayload(r), g.calls[0].mode, 4)
		write("ulin", 50, signal)
		g.warnings = append(g.warnings, "do not encode back")
	}
}

// surround returns a recording of a call's uplink. A broken uplink may come first, and there may be a DC offset.
func (g *generated) surround(signal []int, c call) []int {
	r := g.r
	recording := make([]int, r.IntN(3000))
	if chance(r, 20) {
		broken, _ := g.uplink(c.payload, r.IntN(2), 1)
		recording = slices.Concat(recording, broken[:160*r.IntN(60)], make([]int, 87))
	}
	recording = slices.Concat(recording, signal, make([]int, 500))
	offset := pick(r, 0, 0, 0, 500, -3000)
	for i := range recording {
		recording[i] += offset
	}
	return recording
}

// save writes the archive as a folder, as a zip, or as a zip in a zip.
func (g *generated) save(t *testing.T) string {
	folder := t.TempDir()
	switch g.r.IntN(3) {
	case 0:
		return g.files.save(t)
	case 1:
		return testenv.WriteFile(t, folder, "plain.zip", g.files.zip())
	}
	for _, name := range slices.Sorted(maps.Keys(g.files)) {
		testenv.Check(t, os.MkdirAll(filepath.Join(folder, filepath.Dir(name)), 0o700))
		testenv.WriteFile(t, folder, name, g.files[name])
	}
	return folder
}

// checkEncoding checks that the tables send fresh payloads and control messages exactly as the standard does.
// Only the symbols with tail bits may differ, and only if tailIsOpen.
func (g *generated) checkEncoding(t *testing.T, s *Set, tailIsOpen bool) {
	for n := range 4 {
		payload, mode := randomPayload(g.r), n%2
		want, tailSamples := g.uplink(payload, mode, 8)
		got := s.Uplink((*modem.Payload)(payload), modem.Mode(mode), 8)
		if len(got) != len(want) {
			t.Fatalf("the uplink in mode %d has %d samples, want %d", mode, len(got), len(want))
		}
		for i, v := range got {
			if int(v) != want[i] && (!tailIsOpen || !tailSamples[i]) {
				t.Fatalf("sample %d of the uplink in mode %d is %d, want %d", i, mode, v, want[i])
			}
		}
		if received := checkReceived(s, got[:len(got)/4], (*modem.Payload)(payload)); n < 2 && received.Err != nil {
			t.Errorf("the receiver fails in mode %d: %v", mode, received.Err)
		}
	}
	for word := range 3 {
		if !slices.EqualFunc(s.Control(modem.Message(word)), g.downlink(word), func(got int16, want int) bool { return int(got) == want }) {
			t.Errorf("%v differs from the standard's", modem.Message(word))
		}
	}
}

func TestGeneratedArchives(t *testing.T) {
	var written, openTails, refused int
	for seed := *firstSeed; seed < *firstSeed+*archives; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			g := generate(seed)
			report, err := Import(g.save(t))
			var text strings.Builder
			testenv.Check(t, report.WriteFailure(&text, "test"))
			defer func() {
				if t.Failed() {
					t.Logf("%s\n%s", strings.Join(g.story, "; "), &text)
				}
			}()
			if err != nil && g.omitsDataBits() && strings.Contains(err.Error(), "too few bits to determine the data") {
				g.isDoomed = true
			}
			if g.isDoomed != (err != nil) {
				t.Fatalf("got the error %v; want one: %v", err, g.isDoomed)
			}
			if g.isDoomed {
				refused++
				checkHasNoValues(t, text.String()+err.Error())
				return
			}
			written++
			path := filepath.Join(t.TempDir(), "tables.json")
			testenv.Check(t, report.Set.Save(path))
			set, err := Open(path)
			testenv.Check(t, err)
			tailIsOpen := strings.Contains(text.String(), "the 12 tail bits")
			openTails += int(truth(tailIsOpen))
			g.checkEncoding(t, set, tailIsOpen && (!g.hasLikeliestTail || g.zeroTails[1]))
			for _, want := range g.warnings {
				if !strings.Contains(text.String(), want) {
					t.Errorf("the report lacks %q", want)
				}
			}
		})
	}
	t.Logf("%d archives: %d written (%d with a warning about the tail bits), %d refused", *archives, written, openTails, refused)
}
