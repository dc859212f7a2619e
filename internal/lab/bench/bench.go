// Package bench runs a test case.
// A case is a script that takes calls, controls their modem and signalling, and decides checks.
//
// A script reads from top to bottom. Each of its waits advances the bench in frames of 20 ms, which a [Network] supplies
// in real or in simulated time. The cases are in package cases.
package bench

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/sip"
)

// Tester is the person or program that operates the vehicle and watches the test.
type Tester interface {
	// Trigger makes the vehicle place a call. An error on the channel means that no call will come.
	Trigger(instruction string) <-chan error
	Instruct(instruction string)
	// Waiting is called for each frame of a wait.
	Waiting(what string, left time.Duration)
	Decided(Check)
	// Ask asks a yes-or-no question. It returns nil if nobody is there to answer.
	Ask(question string) <-chan bool
}

// Bench is what a script works with.
type Bench struct {
	Network    Network
	Tester     Tester
	Tables     *tables.Set
	Impairment Impairment
	Wait       time.Duration // the timeout for a vehicle's call, and for the tester's answer

	ctx      context.Context
	now      time.Time
	result   *Result
	calls    []*Call
	unjudged bool
}

// ErrInterrupted ends a run whose context has ended.
var ErrInterrupted = errors.New("interrupted")

// Completion is the rule that a case breaks if it cannot be run to its end.
var Completion = Rule{"run", "the case runs to its end", "this test"}

// stopScript is the panic value that ends a script early. If err is set, no further case can run.
type stopScript struct{ err error }

// Run runs a script. It always returns a result, even if the script panics. An error means that no further case can run.
func (b *Bench) Run(ctx context.Context, name string, script func()) (result *Result, err error) {
	b.ctx = ctx
	b.now, _ = b.Network.Tick()
	b.result = &Result{Case: name, Verdict: Pass, Checks: []Check{}, Began: b.now}
	b.calls = nil
	defer b.finish()
	defer func() {
		result = b.result
		switch fault := recover().(type) {
		case nil:
		case stopScript:
			err = fault.err
		default:
			b.Decide(Completion, Inconclusive, "a fault of the test itself: %v", fault)
		}
	}()
	script()
	return b.result, nil
}

// finish hangs up all calls, and waits a few frames so that the capture includes the responses.
func (b *Bench) finish() {
	const lastFrames = 10
	for _, c := range b.calls {
		c.HangUp()
	}
	for range lastFrames {
		b.tick()
	}
	for _, c := range b.calls {
		if len(c.recording.Ours) > 0 {
			b.result.Recordings = append(b.result.Recordings, c.recording)
		}
	}
	b.result.HadCall = len(b.calls) > 0
	b.result.Took = b.now.Sub(b.result.Began)
}

// Stop ends the script. A step calls it when the following steps cannot run.
func (b *Bench) Stop() { panic(stopScript{}) }

// Unjudged runs steps of a script without recording their checks and MSDs. Stop ends only these steps.
func (b *Bench) Unjudged(steps func()) {
	b.unjudged = true
	defer func() { b.unjudged = false }()
	b.Try(steps)
}

// Try runs steps of a script. Stop ends only these steps.
func (b *Bench) Try(steps func()) {
	defer func() {
		if fault := recover(); fault != nil && fault != (stopScript{}) {
			panic(fault)
		}
	}()
	steps()
}

// Abandon ends the script, and the whole run.
func (b *Bench) Abandon(err error) {
	b.Decide(Completion, Inconclusive, "%v", err)
	panic(stopScript{err})
}

// Now returns the time of the present frame.
func (b *Bench) Now() time.Time { return b.now }

func (b *Bench) tick() {
	const maxPackets = 100_000 // a quarter of an hour of audio
	var late time.Duration
	b.now, late = b.Network.Tick()
	for _, c := range b.calls {
		c.tick(late)
	}
	if packets := b.Network.Packets(); len(b.result.Packets) < maxPackets {
		b.result.Packets = append(b.result.Packets, packets...)
	}
}

// Until waits for condition to be true, and reports whether that happened within limit.
// The tester sees what as the description of the wait.
func (b *Bench) Until(what string, limit time.Duration, condition func() bool) bool {
	for deadline := b.now.Add(limit); !condition(); b.tick() {
		if b.ctx.Err() != nil {
			b.Abandon(ErrInterrupted)
		}
		if !b.now.Before(deadline) {
			return false
		}
		b.Tester.Waiting(what, deadline.Sub(b.now))
	}
	return true
}

// Decide records a check.
func (b *Bench) Decide(r Rule, v Verdict, format string, args ...any) {
	if b.unjudged {
		return
	}
	c := Check{Name: r.Name, Verdict: v, Expected: r.Expected, Measured: fmt.Sprintf(format, args...), Source: r.Source}
	if c, changed := b.result.add(c); changed {
		b.Tester.Decided(c)
	}
}

// Judge records a check whose result cannot be caused by a network fault, and returns passed.
func (b *Bench) Judge(r Rule, passed bool, format string, args ...any) bool {
	b.Decide(r, VerdictOf(passed), format, args...)
	return passed
}

// VerdictOf returns Pass or Fail.
func VerdictOf(passed bool) Verdict {
	if passed {
		return Pass
	}
	return Fail
}

// RecordMSD adds an MSD to the result.
func (b *Bench) RecordMSD(m MSD) {
	m.At = b.now
	if !b.unjudged {
		b.result.MSDs = append(b.result.MSDs, m)
	}
}

// MeasureMSD records that a valid MSD was delivered. after is the time from the answer, or 0 for an MSD by SIP.
// Only a case's first MSD counts.
func (b *Bench) MeasureMSD(after time.Duration) {
	if m := &b.result.Measures; !b.unjudged && !m.Delivered {
		m.Delivered = true
		m.TimeToMSD = Milliseconds(after.Milliseconds())
	}
}

// MeasureVoice records when the occupants were heard again. Only a case's first time counts.
func (b *Bench) MeasureVoice(after time.Duration) {
	if m := &b.result.Measures; !b.unjudged {
		m.VoiceBlocked = cmp.Or(m.VoiceBlocked, Milliseconds(after.Milliseconds()))
	}
}

// Ask asks the tester a yes-or-no question. answered is false if nobody is there, or if the timeout passes.
func (b *Bench) Ask(question string) (yes, answered bool) {
	answer := b.Tester.Ask(question)
	if answer == nil {
		return false, false
	}
	b.Until("your answer", b.Wait, func() bool {
		select {
		case yes, answered = <-answer:
			return true
		default:
			return false
		}
	})
	return yes, answered
}

// TakeCall triggers a call, and returns it unanswered. If no call comes, the whole run ends.
func (b *Bench) TakeCall(instruction string) *Call {
	failed := b.Tester.Trigger(instruction)
	var c *Call
	var err error
	b.Until("the vehicle's call", b.Wait, func() bool {
		select {
		case err = <-failed:
		default:
		}
		c = b.incoming()
		return c != nil || err != nil
	})
	if c == nil {
		b.Abandon(cmp.Or(err, fmt.Errorf("no call came within %v; check that the vehicle's calls are routed here, or raise --wait", b.Wait)))
	}
	return c
}

// NextCall waits up to limit for a call that was not triggered. It returns nil if no call comes.
func (b *Bench) NextCall(what string, limit time.Duration) (c *Call) {
	b.Until(what, limit, func() bool {
		c = b.incoming()
		return c != nil
	})
	return c
}

// maxCalls limits the calls of one case. A vehicle that redials each second for ten minutes stays below it.
const maxCalls = 1000

func (b *Bench) incoming() *Call {
	leg, invite := b.Network.Incoming()
	if leg == nil {
		return nil
	}
	c := b.newCall(leg, b.Tables.Tables)
	c.Invite = invite
	if len(b.calls) > maxCalls {
		b.Abandon(fmt.Errorf("more than %d calls came in one case", maxCalls))
	}
	return c
}

// Dial places a call.
func (b *Bench) Dial(invitation sip.Invitation) *Call {
	// The settings may give the push message the waveform of a downlink message. On this call it must keep its usual meaning.
	return b.newCall(b.Network.Dial(invitation), b.Tables.WithPush(modem.Push))
}
