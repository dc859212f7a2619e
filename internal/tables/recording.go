package tables

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"iter"
	"math"
	"math/bits"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/psap-sip/modem"
)

const (
	sampleRate   = 8000
	maxRecording = 120 * sampleRate * 2 // how many octets of a recording we use: its first two minutes
	maxOfOneKind = 48 << 20
)

// testCase holds the recordings of one call. Any recording may be nil.
type testCase struct {
	index          int     // the number in the names of the case's files
	uplinkSent     []int16 // what the vehicle sent
	uplinkReceived []int16 // what reached the PSAP
	downlink       []int16 // what the PSAP sent
}

var recordingName = regexp.MustCompile(`pcm[_-]?(ul|dl)[_-]?(out)?.*?(\d{0,6})\.\w+$`)

// addRecording adds a recording to the first case that has its number, and lacks a recording of its kind.
func (a *archive) addRecording(name string, pcm []byte) error {
	var kind string
	m := recordingName.FindStringSubmatch(strings.ToLower(path.Base(name)))
	if m != nil {
		kind = m[1] + m[2]
	}
	if kind == "dlout" {
		return nil
	}
	pcm = pcm[:min(len(pcm), maxRecording)]
	if a.recorded[kind]+len(pcm) > maxOfOneKind {
		return fmt.Errorf("we use at most %d MB of recordings of one kind", maxOfOneKind>>20)
	}
	a.recorded[kind] += len(pcm)
	recording := samples(pcm)
	if m == nil {
		if !slices.ContainsFunc(a.unnamed, func(c *testCase) bool { return slices.Equal(c.uplinkSent, recording) }) {
			a.unnamed = append(a.unnamed, &testCase{index: len(a.unnamed) + 1, uplinkSent: recording})
		}
		return nil
	}
	index, _ := strconv.Atoi(m[3]) // a name without a number is case 0
	place := func(c *testCase) *[]int16 {
		switch kind {
		case "ul":
			return &c.uplinkSent
		case "ulout":
			return &c.uplinkReceived
		}
		return &c.downlink
	}
	at := slices.IndexFunc(a.cases, func(c *testCase) bool {
		return c.index == index && (*place(c) == nil || slices.Equal(*place(c), recording))
	})
	if at < 0 {
		at = len(a.cases)
		a.cases = append(a.cases, &testCase{index: index})
	}
	*place(a.cases[at]) = recording
	return nil
}

// sortCases puts the cases in order. If no name says that a recording is from the vehicle, the others are tried as such.
func (a *archive) sortCases() {
	if !slices.ContainsFunc(a.cases, func(c *testCase) bool { return c.uplinkSent != nil }) {
		for _, c := range a.cases {
			c.uplinkSent = c.uplinkReceived
		}
		a.cases = append(a.cases, a.unnamed...)
	}
	a.unnamed = nil
	slices.SortStableFunc(a.cases, func(x, y *testCase) int { return cmp.Compare(x.index, y.index) })
}

// samples decodes 16-bit PCM. A WAV file's header is left in, as a click before the signal. The octets are taken in the
// order that makes the signal begin with a sync tone.
func samples(pcm []byte) []int16 {
	all := make([]int16, len(pcm)/2)
	_, _ = binary.Decode(pcm, binary.LittleEndian, all) // they fit by construction
	if !bytes.HasPrefix(pcm, []byte("RIFF")) && isSwapped(all) {
		for i, v := range all {
			all[i] = swapOctets(v)
		}
	}
	return all
}

func swapOctets(v int16) int16 { return int16(bits.ReverseBytes16(uint16(v))) }

// isSwapped reports whether the first samples after the silence are clearly a purer sync tone with their octets swapped.
func isSwapped(recording []int16) bool {
	recording = recording[max(0, slices.IndexFunc(recording, func(v int16) bool { return v != 0 })):]
	straight := recording[:min(len(recording), toneSamples/2)]
	swapped := make([]int16, len(straight))
	for i, v := range straight {
		swapped[i] = swapOctets(v)
	}
	return 4*impurity(swapped) < impurity(straight)
}

// impurity measures how far samples are from the nearer of the two sync tones. In a pure tone, any two samples predict the next.
func impurity(samples []int16) float64 {
	least := math.Inf(1)
	for _, hertz := range []float64{500, 800} {
		factor := 2 * math.Cos(2*math.Pi*hertz/sampleRate)
		var sum float64
		for i := 2; i < len(samples); i++ {
			sum += math.Abs(float64(samples[i]) - factor*float64(samples[i-1]) + float64(samples[i-2]))
		}
		least = min(least, sum)
	}
	return least
}

func distance(a, b int16) int { return max(int(a)-int(b), int(b)-int(a)) }

// notices yields what a monitor finds in a recording.
func notices(t *modem.Tables, recording []int16) iter.Seq[modem.Notice] {
	return func(yield func(modem.Notice) bool) {
		yieldAll := func(found []modem.Notice) bool {
			return !slices.ContainsFunc(found, func(n modem.Notice) bool { return !yield(n) })
		}
		monitor := modem.NewMonitor(t)
		for part := range slices.Chunk(recording, modem.FrameSamples) {
			var frame modem.Frame
			copy(frame[:], part)
			if !yieldAll(monitor.Process(&frame, 0)) {
				return
			}
		}
		yieldAll(monitor.Close())
	}
}
