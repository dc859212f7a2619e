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
		var sent []*modem.Payload
		if c.uplinkSent != nil {
			row.Sent, sent = checkSent(s.Tables, c.uplinkSent)
		}
		if c.uplinkReceived != nil {
			row.Received = checkReceived(s, c.uplinkReceived, sent...)
		}
		if c.downlink != nil {
			row.Control = compareControl(s.Tables, c.downlink).outcome()
		}
		rows = append(rows, row)
	}
	return rows
}

// checkSent checks that each clean uplink in a vehicle's recording has a good CRC, and encodes back to every bit.
// It returns their payloads if so.
func checkSent(t *modem.Tables, recording []int16) (_ Outcome, payloads []*modem.Payload) {
	p := t.Params()
	clean, err := cleanUplinks(findUplinks(recording, p), p)
	if err != nil {
		return Outcome{Err: err}, nil
	}
	total := 0
	hasOtherTail := false
	for _, u := range clean {
		payload, bits, err := t.Prove(u.cleanSamples(p))
		if err != nil && payload != nil && u.differsOnlyInTail(t, payload) {
			err = nil
			hasOtherTail = true
		}
		if err != nil { // The modem's errors quote samples and tables, so we word our own.
			return Outcome{Err: fmt.Errorf("its %d bits do not encode back with a good CRC", bits)}, nil
		}
		total += bits
		payloads = append(payloads, payload)
	}
	if hasOtherTail {
		return Outcome{Note: otherTailNote}, payloads
	}
	note := fmt.Sprintf("ok, %d bits", total)
	if len(clean) > 1 {
		note += fmt.Sprintf(" in %d uplinks", len(clean))
	}
	return Outcome{Note: note}, payloads
}

// checkReceiver warns of the cases with a clean uplink that the modem's receiver cannot decode.
func (r *Report) checkReceiver(t *modem.Tables, cases []*testCase) {
	p := t.Params()
	var failed []int
	for _, c := range cases {
		clean, _ := cleanUplinks(findUplinks(c.uplinkSent, p), p) // the case's row has this error
		if slices.ContainsFunc(clean, func(u cleanUplink) bool { return u.receive(t) == nil }) {
			failed = append(failed, c.index)
		}
	}
	if len(failed) > 0 {
		r.warn("with these tables our receiver cannot decode a clean recording of the vehicle in %d of %d cases, first in case %d; it may fail with real vehicles too",
			len(failed), len(cases), failed[0])
	}
}

// receive returns the payload that the modem's receiver finds in the uplink, or nil.
func (u *uplink) receive(t *modem.Tables) *modem.Payload {
	for n := range notices(t, u.samples) {
		if n.Kind == modem.Received {
			return n.Payload
		}
	}
	return nil
}

// checkReceived checks that a recording of what reached the PSAP decodes. If any sent payloads are given,
// the payload must equal one of them.
func checkReceived(s *Set, recording []int16, sent ...*modem.Payload) Outcome {
	err := errors.New("no sync frame found")
	for n := range notices(s.Tables, recording) {
		switch {
		case n.Kind == modem.Failed && n.Fault == modem.VersionsExhausted:
			err = fmt.Errorf("%s, with %.0f %% of the bits clear", n.Fault, 100*n.Progress.Quality)
		case n.Kind == modem.Failed:
			err = fmt.Errorf("%s after %.1f versions, with %.0f %% of the bits clear", n.Fault, n.Progress.Versions, 100*n.Progress.Quality)
		case n.Kind != modem.Received:
		case len(sent) > 0 && !slices.ContainsFunc(sent, func(p *modem.Payload) bool { return *p == *n.Payload }):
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
