package tables

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/modem"
)

// Row holds the outcomes of the three checks of one test case.
type Row struct {
	Index                   int
	Sent, Received, Control Outcome
}

// OK reports whether no check failed.
func (r Row) OK() bool { return cmp.Or(r.Sent.Err, r.Received.Err, r.Control.Err) == nil }

// Outcome is the result of one check. The zero value says that there was no recording for it.
type Outcome struct {
	Note string
	Err  error
}

func (o Outcome) String() string {
	if o.Err != nil {
		return fmt.Sprintf("FAILED: %.70s", o.Err)
	}
	return cmp.Or(o.Note, "no recording")
}

var errOtherPayload = errors.New("it decodes to another payload than the vehicle sent")

// check checks each case of the archive, and fills in r.Cases. One bad recording does not disprove the tables.
// So check returns an error only if a kind of check fails and passes in no case, if a recording decodes to a
// wrong payload, or if there is no case.
func (r *Report) check(a *archive) error {
	for _, c := range a.sortedCases() {
		r.Cases = append(r.Cases, checkCase(r.Set, c))
	}
	for _, check := range []struct {
		name    string
		outcome func(Row) Outcome
	}{
		{"encoding the vehicle's recordings back", func(r Row) Outcome { return r.Sent }},
		{"decoding what reached the PSAP", func(r Row) Outcome { return r.Received }},
		{"comparing our control messages with the PSAP's", func(r Row) Outcome { return r.Control }},
	} {
		var first error
		passed := false
		for _, row := range r.Cases {
			o := check.outcome(row)
			if o.Err != nil {
				o.Err = stageError(check.name, fmt.Errorf("case %d: %w", row.Index, o.Err))
			}
			if errors.Is(o.Err, errOtherPayload) {
				return o.Err
			}
			first = cmp.Or(first, o.Err)
			passed = passed || o.Err == nil && o.Note != ""
		}
		if first != nil && !passed {
			return first
		}
	}
	if len(r.Cases) == 0 {
		return stageError("finding the recordings", errors.New("the archive has none"))
	}
	return nil
}

func checkCase(s *Set, c *testCase) Row {
	row := Row{Index: c.index}
	var sent *modem.Payload
	if c.uplinkSent != nil {
		payload, bits, err := s.Prove(samples(c.uplinkSent))
		row.Sent = Outcome{Note: fmt.Sprintf("ok, %d bits", bits), Err: err}
		if err == nil {
			sent = payload
		}
	}
	if c.uplinkReceived != nil {
		row.Received = checkReceived(s, samples(c.uplinkReceived), sent)
	}
	if c.downlink != nil {
		row.Control = checkControl(s.Tables, samples(c.downlink))
	}
	return row
}

// checkReceived checks that a recording of what reached the PSAP decodes. If sent is not nil,
// the payload must equal it.
func checkReceived(s *Set, recording []int16, sent *modem.Payload) Outcome {
	err := errors.New("no sync frame found")
	for _, n := range monitorRecording(s.Tables, recording) {
		switch {
		case n.Kind == modem.Failed:
			err = fmt.Errorf("%s after %.1f versions, with %.0f %% of the bits clear", n.Fault, n.Progress.Versions, 100*n.Progress.Quality)
		case n.Kind != modem.Received:
		case sent != nil && *n.Payload != *sent:
			return Outcome{Err: errOtherPayload}
		default:
			note := fmt.Sprintf("ok at %.2f s", n.At.Duration().Seconds())
			if _, order, err := s.Decode(n.Payload); err == nil && order != "" {
				note += ", an MSD " + string(order)
			}
			return Outcome{Note: note}
		}
	}
	return Outcome{Err: err}
}

// checkControl checks that our control messages, put back to back, equal the recording of the
// PSAP's output in every sample.
func checkControl(t *modem.Tables, recording []int16) Outcome {
	heard := slices.DeleteFunc(monitorRecording(t, recording), func(n modem.Notice) bool { return n.Kind != modem.Heard || n.At < 0 })
	first := slices.IndexFunc(recording, func(v int16) bool { return v != 0 })
	if len(heard) == 0 {
		first = max(first, 0)
		return Outcome{Err: fmt.Errorf("no control message recognised; sample %d on has %v", first, recording[first:min(first+20, len(recording))])}
	}
	ours := make([]int16, heard[0].At, len(recording))
	note := ""
	for i, n := range heard {
		message := t.Control(n.Message)
		gap := int(n.At) - len(ours)
		breaksRun := gap > 0 && n.Message == heard[i-1].Message && gap%len(message) != 0
		if gap < 0 || breaksRun {
			return Outcome{Err: fmt.Errorf("%v at sample %d comes %d samples after the message before, not %d", n.Message, n.At, n.At-heard[i-1].At, len(message))}
		}
		ours = append(append(ours, make([]int16, gap)...), message...)
		if n.Message == modem.Ack && note == "" {
			note = fmt.Sprintf(", ACK from %.2f s", n.At.Duration().Seconds())
		}
	}
	// The last message may be cut short, so that its end is missing or it cannot be read at all.
	compared := max(len(recording)-len(t.Control(modem.Start)), int(heard[len(heard)-1].At))
	for i := range min(len(ours), len(recording), compared) {
		if ours[i] != recording[i] {
			to := min(i+8, len(ours), len(recording))
			return Outcome{Err: fmt.Errorf("sample %d on has %v, and ours %v; the first message begins at %d", i, recording[i:to], ours[i:to], heard[0].At)}
		}
	}
	return Outcome{Note: fmt.Sprintf("ok, %d messages%s", len(heard), note)}
}

// learnControl handles a PSAP whose control messages have another sync frame than ours. It returns tables with
// the recorded sync frame, if those reproduce a recording and t reproduces none. Otherwise it returns nil.
func learnControl(t *modem.Tables, cases []*testCase) *modem.Tables {
	cases = slices.DeleteFunc(cases, func(c *testCase) bool { return c.downlink == nil })
	if slices.ContainsFunc(cases, func(c *testCase) bool { return checkControl(t, samples(c.downlink)).Err == nil }) {
		return nil
	}
	const toneSamples = 512
	for _, c := range cases {
		recording := samples(c.downlink)
		heard := monitorRecording(t, recording)
		if len(heard) == 0 {
			continue
		}
		first := heard[0]
		hasWholeTone := first.At >= 0 && int(first.At)+toneSamples <= len(recording)
		if first.Kind != modem.Heard || first.Inverted || !hasWholeTone {
			continue
		}
		p := t.Params()
		copy(p.FastTone[:], recording[first.At:])
		copy(p.ControlPreamble[:], recording[first.At+toneSamples:])
		if learned, err := modem.NewTables(p); err == nil && checkControl(learned, recording).Err == nil {
			return learned
		}
	}
	return nil
}

// selfTestArchive returns an archive of recordings that are made with the tables
// themselves, one case for each mode.
func selfTestArchive(s *Set) *archive {
	a := &archive{cases: map[int]*testCase{}}
	random := rand.NewChaCha8([32]byte{})
	for i, mode := range []modem.Mode{modem.Fast, modem.Robust} {
		var payload modem.Payload
		_, _ = random.Read(payload[:]) // never fails
		uplink := audio.PCM(s.Uplink(&payload, mode, 8))
		downlink := slices.Concat(s.Control(modem.Start), s.Control(modem.Nack), s.Control(modem.Ack), s.Control(modem.Hlack(0b0010)))
		a.cases[i] = &testCase{index: i + 1, uplinkSent: uplink, uplinkReceived: uplink, downlink: audio.PCM(downlink)}
	}
	return a
}

func monitorRecording(t *modem.Tables, recording []int16) (notices []modem.Notice) {
	monitor := modem.NewMonitor(t)
	for part := range slices.Chunk(recording, modem.FrameSamples) {
		var frame modem.Frame
		copy(frame[:], part)
		notices = append(notices, monitor.Process(&frame, 0)...)
	}
	return append(notices, monitor.Close()...)
}

func samples(pcm []byte) []int16 {
	all := make([]int16, len(pcm)/2)
	_, _ = binary.Decode(pcm, binary.LittleEndian, all) // they fit by construction
	return all
}
