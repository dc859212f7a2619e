package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/media"
)

// maxMixingDelay is how much later than a relayed voice a mixed voice may arrive.
const maxMixingDelay = 60 * time.Millisecond

// maxConferences is how many calls of five people fit well within a node's default ports.
const maxConferences = 400

// measureMixing compares calls of three and of five people with as many calls of two people. Everybody talks all the time.
func measureMixing(ctx context.Context, r *report) error {
	if *conferences < 1 || *conferences > maxConferences {
		return fmt.Errorf("-conferences is %d; it must be from 1 to %d", *conferences, maxConferences)
	}
	relayed, err := measureCallsOf(ctx, r, 2)
	if err != nil {
		return err
	}
	for _, people := range []int{3, 2 + event.MaxParties} {
		mixed, err := measureCallsOf(ctx, r, people)
		if err != nil {
			return err
		}
		what := callsOf(people)
		added := mixed.p99 - relayed.median // A busy machine raises the relay's 99th percentile, which would flatter the mixer.
		figure := fmt.Sprintf("%v at the median, %v at the 99th percentile", mixed.median-relayed.median, added)
		r.row(what+": delay added by mixing", figure, fmt.Sprint("at most ", maxMixingDelay), added <= maxMixingDelay)
		perPerson := float64(mixed.cost) / float64(relayed.cost)
		r.note(what+": CPU against two people", "%.2f × for a call, %.2f × for a person", perPerson*float64(people)/2, perPerson)
	}
	return nil
}

func callsOf(people int) string { return fmt.Sprintf("%d calls of %d people", *conferences, people) }

// measureCallsOf reports the delay and the cost of calls with a number of people, and whether everyone hears all others.
func measureCallsOf(ctx context.Context, r *report, people int) (outcome, error) {
	v := conversation{calls: *conferences}
	for person := range people {
		v.people = append(v.people, clickingScript(person))
	}
	o, err := v.measureThrough(ctx, startWithParties)
	if err != nil {
		return o, err
	}
	what := callsOf(people)
	if o.delays == 0 {
		return o, fmt.Errorf("%s: nobody has heard a click", what)
	}
	// The clicks that are on their way at either end of the window make this share inexact.
	const enough = 95
	heard := 100 * float64(o.delays) / float64(o.clicks*(people-1))
	figure := fmt.Sprintf("%.1f %% by the others, %d by their own sender", heard, o.echoes)
	r.row(what+": clicks heard", figure, fmt.Sprintf("%d %%, and 0", enough), heard >= enough && o.echoes == 0)
	r.note(what+": delay", "%v at the median, %v at the 99th percentile", o.median, o.p99)
	r.note(what+": CPU", "%.3f %% of a core for a call", 100*float64(people)*float64(o.cost)/float64(media.FrameDuration))
	return o, nil
}

// partyTrunk is a trunk that adds the rest of a call's people as parties, by the API.
type partyTrunk struct {
	*trunk
	ctx context.Context // It ends with the measurement.
}

func startWithParties(ctx context.Context, c *crowd) (relay, error) {
	t, err := startTrunk(ctx, *program, c)
	return partyTrunk{t.withMSD(), ctx}, err
}

func (t partyTrunk) connect(n int) error {
	if err := t.trunk.connect(n); err != nil {
		return err
	}
	id, err := t.awaitOperator(fmt.Sprint(firstNumber + n))
	if err != nil {
		return err
	}
	for _, contact := range t.contacts() {
		if err := t.post(t.ctx, "/v1/calls/"+string(id)+"/add", event.Callee{Contact: contact}); err != nil {
			return err
		}
	}
	return nil
}

// awaitOperator waits until the newest call is from a number and has an operator, and returns the call's id.
func (t partyTrunk) awaitOperator(number string) (event.CallID, error) {
	const timeout = 10 * time.Second
	for began := time.Now(); time.Since(began) < timeout; pause(t.ctx, 10*time.Millisecond) {
		body, err := t.get(t.ctx, "/v1/calls?only=live&limit=1")
		if err != nil {
			return "", err
		}
		var page calls.Page
		if err := json.Unmarshal(body, &page); err != nil {
			return "", fmt.Errorf("reading the list of calls: %w", err)
		}
		for _, c := range page.Calls {
			if strings.HasSuffix(c.Caller, number) && c.State == event.StateConnected {
				return c.ID, nil
			}
		}
	}
	return "", fmt.Errorf("the call from %s has no operator after %v", number, timeout)
}
