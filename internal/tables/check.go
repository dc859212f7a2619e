package tables

import (
	"cmp"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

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

func (o Outcome) passed() bool { return o.Err == nil && o.Note != "" }

func (o Outcome) String() string {
	if o.Err != nil {
		return "FAILED: " + o.Err.Error()
	}
	return cmp.Or(o.Note, "no recording")
}

var errOtherPayload = errors.New("it decodes to another payload than the vehicle sent")

// checkCases compares the tables with each case's recordings.
func checkCases(s *Set, cases []*testCase) (rows []Row) {
	for _, c := range cases {
		row := Row{Index: c.index}
		var sent *modem.Payload
		if c.uplinkSent != nil {
			row.Sent, sent = checkSent(s.Tables, c.uplinkSent)
		}
		if c.uplinkReceived != nil {
			row.Received = checkReceived(s, c.uplinkReceived, sent)
		}
		if c.downlink != nil {
			row.Control = compareControl(s.Tables, c.downlink).outcome()
		}
		rows = append(rows, row)
	}
	return rows
}

// checkSent checks that a vehicle's recording has a good CRC, and encodes back to every bit. It returns the payload if so.
func checkSent(t *modem.Tables, recording []int16) (Outcome, *modem.Payload) {
	// The modem's errors quote samples and tables, so we word our own.
	payload, bits, err := t.Prove(recording)
	if err == nil {
		return Outcome{Note: fmt.Sprintf("ok, %d bits", bits)}, payload
	}
	if payload != nil && differsOnlyInTail(t, recording, payload) {
		return Outcome{Note: otherTailNote}, payload
	}
	if _, err := readSymbols(firstSync(t, recording), t.Params()); err != nil {
		return Outcome{Err: err}, nil
	}
	return Outcome{Err: fmt.Errorf("its %d bits do not encode back with a good CRC", bits)}, nil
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

// selfTestCases returns recordings that are made with the tables themselves, one case for each mode.
func selfTestCases(s *Set) (cases []*testCase) {
	random := rand.NewChaCha8([32]byte{})
	for i, mode := range modes {
		var payload modem.Payload
		_, _ = random.Read(payload[:]) // never fails
		uplink := s.Uplink(&payload, mode, 8)
		downlink := slices.Concat(s.Control(modem.Start), s.Control(modem.Nack), s.Control(modem.Ack), s.Control(modem.Hlack(0b0010)))
		cases = append(cases, &testCase{index: i + 1, uplinkSent: uplink, uplinkReceived: uplink, downlink: downlink})
	}
	return cases
}
