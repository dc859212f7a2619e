package suite

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/cases"
	"example.com/psap-sip/internal/lab/report"
)

// MaxRepeat limits Suite.Repeat.
const MaxRepeat = 1000

// turn is one run of a case.
type turn struct {
	cases.Case
	run int // counts from 1 in a series, and is 0 for a single run
}

func (t turn) title() string { return (&bench.Result{Case: t.Name, Run: t.run}).Title() }

// turns returns the runs in their order. All runs of a case follow each other.
func (s *Suite) turns() (all []turn) {
	for _, c := range s.Cases {
		if s.Repeat <= 1 {
			all = append(all, turn{Case: c})
			continue
		}
		for run := 1; run <= s.Repeat; run++ {
			all = append(all, turn{c, run})
		}
	}
	return all
}

// errSkipped is why a case that the tester has skipped was not run.
var errSkipped = errors.New("the tester skipped it")

// sequence runs the turns one after another on one address.
type sequence struct {
	*Suite
	network *bench.Sockets
	report  *report.Report
	err     error // why no further case can run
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
	q := sequence{Suite: s, network: network, report: r}
	q.runAll(ctx, s.turns())
	return q.err
}

func (q *sequence) runAll(ctx context.Context, turns []turn) {
	for next := 0; next < len(turns); {
		current := next
		next++
		result := q.runTurn(ctx, turns, current)
		for q.Pause && q.err == nil {
			choice := q.awaitChoice(ctx, turns[current], turns[next:])
			if choice == repeat {
				result.Replaced = result.Verdict == bench.Inconclusive
				result = q.runTurn(ctx, turns, current)
				continue
			}
			if choice == ready || next == len(turns) {
				break
			}
			next += q.skipCase(turns[next:])
		}
	}
}

// skipCase records the first turn as skipped, and the rest of its series too. It returns how many turns that are.
func (q *sequence) skipCase(turns []turn) (skipped int) {
	for skipped == 0 || skipped < len(turns) && turns[skipped].run > 1 {
		q.record(turns[skipped], notRun(turns[skipped].Case, errSkipped))
		skipped++
	}
	return skipped
}

// runTurn runs the turn with index i, and records its result.
func (q *sequence) runTurn(ctx context.Context, turns []turn, i int) *bench.Result {
	t := turns[i]
	if q.err != nil {
		return q.record(t, notRun(t.Case, q.err))
	}
	q.Console.begin(t, i+1, len(turns))
	q.network.Idle()
	q.Followed = q.Pause || i+1 < len(turns)
	var result *bench.Result
	result, q.err = q.runCase(ctx, t.Case, q.network, q.report.Tables, q.Console)
	result.Run = t.run
	q.Console.end(result)
	return q.record(t, result)
}

func (q *sequence) record(t turn, result *bench.Result) *bench.Result {
	result.Run = t.run
	if q.JSON != nil {
		_ = json.NewEncoder(q.JSON).Encode(result) // the report must still be written if the reader has gone
	}
	q.report.Add(result)
	return result
}

// awaitChoice asks the tester what follows the turn last. A call from the vehicle means ready.
func (q *sequence) awaitChoice(ctx context.Context, last turn, remaining []turn) choice {
	if len(remaining) == 0 {
		q.Console.offerChoice(fmt.Sprintf("Type ready to finish, or repeat to run %s again.", last.title()))
	} else {
		next := remaining[0]
		q.Console.offerChoice(fmt.Sprintf("Next is %s. %s\n    Type ready to begin it (a call begins it too), skip to leave it out, or repeat to run %s again.", next.title(), next.Purpose(), last.title()))
	}
	for {
		callWaits := q.network.Idle()
		if c, made := q.Console.choice(); made {
			return c
		}
		if ctx.Err() != nil || callWaits && len(remaining) > 0 {
			return ready // If ctx has ended, the next case reports the interruption.
		}
	}
}
