package bench

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
)

// Verdict is the outcome of a check or a case.
type Verdict string

// The verdicts. Only a check can be skipped.
const (
	Skipped      Verdict = "skipped"
	Pass         Verdict = "pass"
	Inconclusive Verdict = "inconclusive"
	Fail         Verdict = "fail"
)

// Worse returns the worse of two verdicts.
func (v Verdict) Worse(other Verdict) Verdict {
	order := []Verdict{Skipped, Pass, Inconclusive, Fail}
	if slices.Index(order, other) > slices.Index(order, v) {
		return other
	}
	return v
}

// Rule is a requirement that the subject of a test must meet.
type Rule struct {
	Name     string
	Expected string
	Source   string // the document that sets the limit, perhaps followed by Unconfirmed
}

// Unconfirmed marks a source that is cited from memory, and was not checked against the document.
const Unconfirmed = " (u)"

// Expecting returns a copy of the rule with the expected value for one run.
func (r Rule) Expecting(expected string) Rule {
	r.Expected = expected
	return r
}

// Check is the outcome of applying a rule.
type Check struct {
	Name     string  `json:"name"`
	Verdict  Verdict `json:"verdict"`
	Expected string  `json:"expected"`
	Measured string  `json:"measured"`
	Source   string  `json:"source"`
}

// Result is a case's verdict, and its evidence.
type Result struct {
	Case     string  `json:"case"`
	Run      int     `json:"run,omitempty"`      // counts from 1 in a series, and is 0 for a single run
	Replaced bool    `json:"replaced,omitempty"` // the run was inconclusive, and the tester has repeated it
	Verdict  Verdict `json:"verdict"`
	Checks   []Check `json:"checks"`
	Measures
	Observations []Observation `json:"observations,omitempty"`

	HadCall    bool          `json:"-"`
	Purpose    string        `json:"-"`
	Began      time.Time     `json:"-"`
	Took       time.Duration `json:"-"`
	MSDs       []MSD         `json:"-"`
	Recordings []Recording   `json:"-"`
	Packets    []Packet      `json:"-"`
}

// Measures are the figures by which the field compares eCalls. A time is 0 if the case has not measured it.
type Measures struct {
	Delivered    bool         `json:"msd_delivered"`              // a valid MSD has reached the answering point
	TimeToMSD    Milliseconds `json:"time_to_msd_ms,omitempty"`   // from the answer, for an in-band MSD
	VoiceBlocked Milliseconds `json:"voice_blocked_ms,omitempty"` // from the answer until the occupants are heard
}

// Milliseconds is a length of time.
type Milliseconds int64

// Std returns the standard library's type.
func (m Milliseconds) Std() time.Duration { return time.Duration(m) * time.Millisecond }

// MSD is an MSD as it was received.
type MSD struct {
	At      time.Time
	Via     event.Via
	Octets  []byte
	Surplus []byte   // the octets after the MSD's end, apart from the modem's padding
	Decoded *msd.MSD // nil if there is an error
	Err     error
}

// Recording is one call's audio, from its answer on.
type Recording struct {
	Began        time.Time
	Theirs, Ours []int16
}

// Packet is a SIP message or an RTP packet.
type Packet struct {
	At            time.Time
	Local, Remote netip.AddrPort
	Sent, SIP     bool
	Data          []byte
}

// Title returns the case's name, with the run's number in a series.
func (r *Result) Title() string {
	if r.Run == 0 {
		return r.Case
	}
	return fmt.Sprintf("%s #%d", r.Case, r.Run)
}

// SkippedChecks returns how many checks were skipped.
func (r *Result) SkippedChecks() (n int) {
	for _, c := range r.Checks {
		if c.Verdict == Skipped {
			n++
		}
	}
	return n
}

// add records a check, and reports whether the result changed.
// Each MSD of a case is checked by the same rules, so a name may occur again. The check with the worse verdict is kept.
func (r *Result) add(c Check) (merged Check, changed bool) {
	r.Verdict = r.Verdict.Worse(c.Verdict)
	i := slices.IndexFunc(r.Checks, func(earlier Check) bool { return earlier.Name == c.Name })
	if i < 0 {
		r.Checks = append(r.Checks, c)
		return c, true
	}
	earlier := r.Checks[i]
	isBetter := c.Verdict.Worse(earlier.Verdict) != c.Verdict
	if c == earlier || isBetter || earlier.Verdict == Fail {
		return earlier, false
	}
	r.Checks[i] = c
	return c, true
}
