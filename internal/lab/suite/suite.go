// Package suite runs a list of test cases on real sockets, for a tester or a CI system, and writes the report.
package suite

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/report"
	"example.com/psap-sip/internal/server"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/sip"
)

// Suite is some cases, and how to run them.
type Suite struct {
	Cases []cases.Case
	cases.Options
	Wait   time.Duration // the timeout for each call
	Repeat int           // how often each case runs; 0 means once
	// Pause asks the tester between cases whether to go on, to repeat or to skip.
	Pause      bool
	Impairment bench.Impairment
	Trigger    Trigger // nil leaves it to the tester
	// Concurrent runs all cases at once, each on its own address. It needs a Trigger, which is given each address.
	Concurrent bool
	// Network, if set, replaces this machine's network.
	Network server.Network
	Console *Console
	JSON    io.Writer // gets a line for each case, unless it is nil
	Report  string    // a folder, or ""
	Version string
	Facts   []report.Fact // of the set-up, for the report
}

// Trigger makes the vehicle call target, and may run until ctx ends. An error means that no call could be placed.
type Trigger func(ctx context.Context, c cases.Case, target sip.URI) error

// listener opens the network for the cases.
type listener func() (*bench.Sockets, error)

// run runs the cases, and returns the worst verdict.
// An error says why some cases could not run, or why the report could not be written.
func (s *Suite) run(ctx context.Context, listen listener, set *tables.Set, subject cases.Subject) (bench.Verdict, error) {
	r := s.newReport(set, subject)
	if s.Report != "" { // fail now, and not after an hour of tests
		folder, err := report.OpenFolder(s.Report)
		if err != nil {
			return bench.Inconclusive, fmt.Errorf("--report: %w", err)
		}
		defer folder.Close()
		r.Folder = folder
	}
	for _, change := range r.Changes {
		s.Console.warn(fmt.Sprintf("%s is %s, which is not the usual value.", change.Key, change.Value))
	}
	if !set.Imported() && slices.ContainsFunc(s.Cases, func(c cases.Case) bool { return c.Kind != cases.NG }) {
		r.Caution = "No real " + subject.Noun() + " can pass the in-band cases: " + cases.LabTablesWarning + "."
		s.Console.warn(r.Caution)
	}
	runCases := s.runSequentially
	if s.Concurrent {
		runCases = s.runConcurrently
	}
	err := runCases(ctx, listen, r)
	if r.Empty() {
		return bench.Inconclusive, err
	}
	s.Console.printSummary(r)
	if r.Folder != nil {
		err = errors.Join(err, s.write(r))
	}
	return r.Verdict(), err
}

func (s *Suite) newReport(set *tables.Set, subject cases.Subject) *report.Report {
	r := &report.Report{Subject: subject, Began: time.Now(), Version: s.Version, Tables: set, VIN: s.Declared.VIN, Facts: s.Facts}
	r.Changes = s.Declared.Changes()
	for _, setting := range set.Assumed().Changed() {
		r.Changes = append(r.Changes, cases.Change{Key: setting.Name, Value: setting.Value})
	}
	if i := s.Impairment; i != (bench.Impairment{}) {
		added := fmt.Sprintf("%.3g %% loss and %v of delay, to the audio in each direction", 100*i.Loss, i.Delay)
		r.Facts = append(r.Facts, report.Fact{Name: "Added by the test", Value: added})
	}
	return r
}

func (s *Suite) write(r *report.Report) error {
	err := r.Write()
	if earlier := r.Folder.Earlier; earlier != "" {
		s.Console.println("The earlier report has moved to " + earlier)
	}
	if err == nil {
		s.Console.println("The report is " + r.Folder.Page())
	}
	return err
}

func (s *Suite) runConcurrently(ctx context.Context, listen listener, r *report.Report) error {
	const stagger = 150 * time.Millisecond // keeps the cases from all decoding at once
	results := make([]*bench.Result, len(s.Cases))
	faults := make([]error, len(s.Cases))
	var running sync.WaitGroup
	var printing sync.Mutex
	for i, c := range s.Cases {
		running.Go(func() {
			time.Sleep(time.Duration(i) * stagger)
			network, err := listen()
			results[i] = notRun(c, err)
			if err == nil {
				defer network.Close()
				results[i], err = s.runCase(ctx, c, network, r.Tables, NewConsole(nil, io.Discard))
			}
			faults[i] = err
			printing.Lock()
			defer printing.Unlock()
			s.Console.end(results[i])
		})
	}
	running.Wait()
	for _, result := range results {
		r.Add(result)
	}
	return cmp.Or(faults...)
}

func (s *Suite) runCase(ctx context.Context, c cases.Case, network *bench.Sockets, set *tables.Set, console *Console) (*bench.Result, error) {
	t := &tester{Console: console}
	if s.Trigger != nil {
		target := reachable(network.Addresses()[0]).URI("112")
		t.trigger = func(ctx context.Context) error { return s.Trigger(ctx, c, target) }
	}
	defer t.stop()
	return c.Run(ctx, &bench.Bench{Network: network, Tester: t, Tables: set, Impairment: s.Impairment, Wait: s.Wait}, s.Options)
}

// reachable replaces an unspecified listening address with loopback.
func reachable(a sip.Address) sip.Address {
	switch ip := a.AddrPort.Addr(); {
	case ip == netip.IPv4Unspecified():
		a.AddrPort = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), a.AddrPort.Port())
	case ip == netip.IPv6Unspecified():
		a.AddrPort = netip.AddrPortFrom(netip.IPv6Loopback(), a.AddrPort.Port())
	}
	return a
}

func notRun(c cases.Case, why error) *bench.Result {
	rule := bench.Completion
	check := bench.Check{Name: rule.Name, Verdict: bench.Inconclusive, Expected: rule.Expected, Measured: fmt.Sprint("not run: ", why), Source: rule.Source}
	return &bench.Result{Case: c.Name, Purpose: c.Purpose(), Verdict: bench.Inconclusive, Checks: []bench.Check{check}}
}

// tester implements bench.Tester with the console and an optional automatic trigger.
type tester struct {
	*Console
	trigger func(context.Context) error // or nil
	cancel  context.CancelFunc
	running sync.WaitGroup
}

func (t *tester) Trigger(instruction string) <-chan error {
	if t.trigger == nil {
		t.Instruct(instruction)
		return nil
	}
	ctx, cancel := context.WithCancel(context.Background())
	t.cancel = cancel
	failed := make(chan error, 1)
	t.running.Go(func() { failed <- t.trigger(ctx) })
	return failed
}

func (t *tester) stop() {
	if t.cancel != nil {
		t.cancel()
	}
	t.running.Wait()
}
