// Package suite runs a list of test cases on real sockets, for a tester or a CI system, and writes the report.
package suite

import (
	"cmp"
	"context"
	"encoding/json"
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
	Wait    time.Duration // the timeout for each call
	Trigger Trigger       // nil leaves it to the tester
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
	if s.Report != "" { // fail now, and not after an hour of tests
		if err := report.Prepare(s.Report); err != nil {
			return bench.Inconclusive, fmt.Errorf("--report: %w", err)
		}
	}
	r := &report.Report{Subject: subject, Began: time.Now(), Version: s.Version, Tables: set, Facts: s.Facts}
	if !set.Imported() && slices.ContainsFunc(s.Cases, func(c cases.Case) bool { return c.Kind != cases.NG }) {
		r.Caution = "No real " + subject.Noun() + " can pass the in-band cases: " + cases.LabTablesWarning + "."
		s.Console.warn(r.Caution)
	}
	runCases := s.runSequentially
	if s.Concurrent {
		runCases = s.runConcurrently
	}
	err := runCases(ctx, listen, r)
	if r.Results == nil {
		return bench.Inconclusive, err
	}
	s.Console.printSummary(r)
	if s.Report != "" {
		path, writeErr := r.Write(s.Report)
		err = errors.Join(err, writeErr)
		if writeErr == nil {
			s.Console.println("The report is " + path)
		}
	}
	return r.Verdict(), err
}

func (s *Suite) runSequentially(ctx context.Context, listen listener, r *report.Report) error {
	network, err := listen()
	if err != nil {
		return err
	}
	defer network.Close()
	if r.Subject == cases.Vehicle {
		s.Console.println(fmt.Sprint("Listening on ", network.Addresses()))
	}
	for i, c := range s.Cases {
		result := notRun(c, err)
		if err == nil {
			s.Console.begin(c, i+1, len(s.Cases))
			s.Followed = i+1 < len(s.Cases)
			result, err = s.runCase(ctx, c, network, r.Tables, s.Console)
			s.Console.end(result)
		}
		r.Results = append(r.Results, result)
		if s.JSON != nil {
			_ = json.NewEncoder(s.JSON).Encode(result) // the report must still be written if the reader has gone
		}
	}
	return err
}

func (s *Suite) runConcurrently(ctx context.Context, listen listener, r *report.Report) error {
	const stagger = 150 * time.Millisecond // keeps the cases from all decoding at once
	r.Results = make([]*bench.Result, len(s.Cases))
	faults := make([]error, len(s.Cases))
	var running sync.WaitGroup
	var printing sync.Mutex
	for i, c := range s.Cases {
		running.Go(func() {
			time.Sleep(time.Duration(i) * stagger)
			network, err := listen()
			r.Results[i] = notRun(c, err)
			if err == nil {
				defer network.Close()
				r.Results[i], err = s.runCase(ctx, c, network, r.Tables, NewConsole(nil, io.Discard))
			}
			faults[i] = err
			printing.Lock()
			defer printing.Unlock()
			s.Console.end(r.Results[i])
		})
	}
	running.Wait()
	return cmp.Or(faults...)
}

func (s *Suite) runCase(ctx context.Context, c cases.Case, network *bench.Sockets, set *tables.Set, console *Console) (*bench.Result, error) {
	t := &tester{Console: console}
	if s.Trigger != nil {
		target := reachable(network.Addresses()[0]).URI("112")
		t.trigger = func(ctx context.Context) error { return s.Trigger(ctx, c, target) }
	}
	defer t.stop()
	return c.Run(ctx, &bench.Bench{Network: network, Tester: t, Tables: set, Wait: s.Wait}, s.Options)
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
