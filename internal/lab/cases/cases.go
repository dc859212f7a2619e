// Package cases has the lab's test cases. A case is one call of define, in any file here.
package cases

import (
	"cmp"
	"context"
	"fmt"
	"path"
	"runtime"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/sip"
)

// Kind is how a case needs the MSD to be sent.
type Kind string

// The kinds.
const (
	InBand Kind = "inband"
	NG     Kind = "ng"
	Either Kind = "any"
)

// Subject is what a case tests.
type Subject string

// The subjects.
const (
	Vehicle Subject = "vehicle"
	PSAP    Subject = "psap"
)

// Noun returns what the subject is called in a sentence.
func (s Subject) Noun() string {
	return map[Subject]string{Vehicle: "vehicle", PSAP: "answering point"}[s]
}

// Case is one test.
type Case struct {
	Name    string  `json:"case"`
	Subject Subject `json:"subject"`
	Kind    Kind    `json:"kind"`
	We      string  `json:"we"`   // what the bench does
	Must    string  `json:"must"` // what the subject must do

	script func(*script)
	file   string
	line   int
}

var all []Case

// define adds a case for vehicles.
func define(name string, kind Kind, we, must string, run func(*script)) bool { //nolint:unparam // the result lets a declaration call it
	return add(Case{Name: name, Subject: Vehicle, Kind: kind, We: we, Must: must, script: run})
}

// definePSAP adds a case for answering points.
func definePSAP(name string, kind Kind, we, must string, run func(*script)) bool { //nolint:unparam // the result lets a declaration call it
	return add(Case{Name: name, Subject: PSAP, Kind: kind, We: we, Must: must, script: run})
}

// add registers a case. It sorts the cases by source position, because Go initialises them in another order.
func add(c Case) bool {
	_, c.file, c.line, _ = runtime.Caller(2)
	all = append(all, c)
	slices.SortFunc(all, func(a, b Case) int { return cmp.Or(cmp.Compare(a.file, b.file), a.line-b.line) })
	return true
}

// For returns the cases of a subject.
func For(subject Subject) []Case {
	return slices.DeleteFunc(slices.Clone(all), func(c Case) bool { return c.Subject != subject })
}

// Select returns the cases of a subject that match the names or patterns, in the order of the patterns. "all" means "*".
func Select(subject Subject, patterns []string) (selected []Case, err error) {
	for _, given := range patterns {
		pattern := strings.ToLower(given)
		if pattern == "all" {
			pattern = "*"
		}
		before := len(selected)
		for _, c := range For(subject) {
			if c.matches(pattern) {
				selected = append(selected, c)
			}
		}
		if len(selected) == before {
			return nil, fmt.Errorf("%q is not a case; psap-sip test list%s shows them", given, choose(subject == PSAP, " --psap", ""))
		}
	}
	return selected, nil
}

// matches reports whether a pattern matches the case's name, with or without the prefix "psap-". A broken pattern matches none.
func (c Case) matches(pattern string) bool {
	matchesWhole, _ := path.Match(pattern, c.Name)
	matchesRest, _ := path.Match(pattern, strings.TrimPrefix(c.Name, "psap-"))
	return matchesWhole || matchesRest
}

// Options are the tester's choices.
type Options struct {
	Declared Declaration
	// Activation is how the tester triggers the calls, or "" if that is not known.
	Activation event.Kind
	// Triggered is when the eCall was triggered. If it is zero, the arrival of each case's first call is used.
	Triggered time.Time
	// SteadySound says that a sound plays at the microphone, so that silence is the vehicle's fault.
	SteadySound bool
	// EchoFree says that the line returns none of our sound, so that what returns has passed through the vehicle.
	EchoFree      bool
	Watch         time.Duration // how long to watch for a call that must not come
	CallBackAfter time.Duration
	Busy          sip.Status
	// Followed says that another case may follow, whose call must not be confused with a redial from this case.
	Followed bool
	Play     []int16 // audio to play to the occupants in place of a tone

	Target     sip.URI // the answering point under test
	PullTarget sip.URI // its address for pull mode, if it has one
}

// Defaults returns the default options.
func Defaults() Options {
	return Options{Watch: usualTimes[Redial], CallBackAfter: 30 * time.Second, Busy: sip.BusyHere}
}

// Run runs the case. An error means that no further case can run.
func (c Case) Run(ctx context.Context, b *bench.Bench, o Options) (*bench.Result, error) {
	s := &script{Bench: b, Options: o, kind: c.Kind, assumed: b.Tables.Assumed()}
	result, err := b.Run(ctx, c.Name, func() {
		b.Try(func() { c.script(s) })
		if c.Subject == Vehicle {
			s.leaveAtRest()
		}
	})
	result.Purpose = c.Purpose()
	return result, err
}

// Purpose describes the case in two sentences.
func (c Case) Purpose() string {
	return fmt.Sprintf("We %s. The %s must %s.", c.We, c.Subject.Noun(), c.Must)
}
