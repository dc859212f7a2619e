package main

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/support/opencore"
	"example.com/psap-sip/media"
)

// conversation describes a number of bridged calls, and what the people of each send. phases is that of crowd.
type conversation struct {
	calls, phases int
	people        []*script // the caller, the operator, and any parties
}

// outcome is how well a relay carried a conversation.
type outcome struct {
	cost        time.Duration // CPU for one packet in and out
	median, p99 time.Duration // of the packets' delay
	delivered   float64       // in per cent of the packets
	starved     int           // phones that got less than half of their packets
	memory      float64       // resident memory, in KB for each call

	delays         int // how many delays were measured
	clicks, echoes int // as in crowd
}

type starter func(context.Context, *crowd) (relay, error)

// measureThrough runs the conversation through a new relay, and returns the figures.
func (v conversation) measureThrough(ctx context.Context, start starter) (o outcome, err error) {
	c, err := newCrowd(ctx, v.calls, v.phases, v.people...)
	if err != nil {
		return o, err
	}
	cpu, memory, err := v.run(ctx, c, start)
	c.close()
	if err != nil {
		return o, err
	}
	o = outcome{cost: cpu / time.Duration(c.sent), memory: memory / 1024 / float64(v.calls)}
	o.delays = len(c.delays)
	o.clicks = c.clicks
	o.echoes = c.echoes
	for _, p := range c.phones {
		o.delivered += 100 * float64(p.received) / float64(c.sent)
		if 2*p.received*len(c.phones) < c.sent {
			o.starved++
		}
	}
	slices.Sort(c.delays)
	if len(c.delays) > 0 {
		o.median = c.delays[len(c.delays)/2].Round(10 * time.Microsecond)
		o.p99 = c.delays[len(c.delays)*99/100].Round(10 * time.Microsecond)
	}
	return o, nil
}

// run connects the calls and lets them settle. It returns the relay's CPU time in the measuring window, and the octets by which its memory has grown.
func (v conversation) run(ctx context.Context, c *crowd, start starter) (cpu time.Duration, memory float64, err error) {
	r, err := start(ctx, c)
	if err != nil {
		return 0, 0, err
	}
	defer r.close()
	const betweenCalls, warmUp = 6 * time.Millisecond, 2500 * time.Millisecond
	idle := r.residentMemory()
	for n := range v.calls {
		if err := r.connect(n); err != nil {
			return 0, 0, err
		}
		pause(ctx, betweenCalls)
	}
	pause(ctx, warmUp)
	c.measuring.Store(true)
	cpu = r.cpuTime()
	pause(ctx, *window)
	cpu = r.cpuTime() - cpu
	c.measuring.Store(false)
	return cpu, r.residentMemory() - idle, ctx.Err()
}

func startOurs(ctx context.Context, c *crowd) (relay, error) {
	t, err := startTrunk(ctx, *program, c)
	return t.withMSD(), err
}

// compare runs the same conversation through our node and through another relay.
func (v conversation) compare(ctx context.Context, peer starter) (ours, theirs outcome, err error) {
	theirs, theirErr := v.measureThrough(ctx, peer)
	ours, ourErr := v.measureThrough(ctx, startOurs)
	return ours, theirs, errors.Join(theirErr, ourErr)
}

func (r *report) cost(what, peer string, ours, theirs outcome, target float64) {
	ratio := float64(ours.cost) / float64(theirs.cost)
	figure := fmt.Sprintf("%.2f × %s (%v and %v a packet)", ratio, peer, ours.cost, theirs.cost)
	r.row(what, figure, fmt.Sprint("at most ", target), ratio <= target)
}

func speech() *script {
	s := aLawScript(voice())
	s.stamped = true
	return s
}

// measureFewCalls compares 40 calls with the echo. Packets that arrive together are cheaper for the echo,
// so it measures both with evenly spread packets and with bursts.
func measureFewCalls(ctx context.Context, r *report) error {
	for _, phases := range []int{0, 4} {
		ours, echo, err := conversation{40, phases, []*script{speech(), speech()}}.compare(ctx, startEcho)
		if err != nil {
			return err
		}
		what := "40 calls"
		if phases > 0 {
			what += ", in bursts"
		}
		r.row(what+": median delay", fmt.Sprintf("%v (the echo's %v)", ours.median, echo.median), "at most 1ms", ours.median <= time.Millisecond && ours.starved == 0)
		r.cost(what+": CPU", "the echo", ours, echo, 1.25)
	}
	return nil
}

// measureManyCalls compares 400 calls with rtpengine.
func measureManyCalls(ctx context.Context, r *report) error {
	ours, theirs, err := conversation{400, 0, []*script{speech(), speech()}}.compare(ctx, startEngine)
	if err != nil {
		return err
	}
	delay := func(what string, ours, theirs, target time.Duration) {
		r.row("400 calls: "+what, fmt.Sprintf("%v (rtpengine's %v)", ours, theirs), fmt.Sprint("at most ", target), ours <= target)
	}
	delay("median delay", ours.median, theirs.median, 5*time.Millisecond)
	delay("99th percentile", ours.p99, theirs.p99, 20*time.Millisecond)
	r.cost("400 calls: CPU", "rtpengine", ours, theirs, 0.85)
	r.row("400 calls: legs that hear the other", fmt.Sprint(800-ours.starved), "800", ours.starved == 0)
	r.note("400 calls: packets that arrive", "%.2f %% (rtpengine's %.2f %%)", ours.delivered, theirs.delivered)
	r.row("400 calls: resident memory of each", fmt.Sprintf("%.0f KB", ours.memory), "at most 256 KB", ours.memory <= 256)
	return nil
}

// measureTranscoding compares 40 calls from AMR 12.2 to A-law with rtpengine.
func measureTranscoding(ctx context.Context, r *report) error {
	if err := opencore.Require(media.AMR); err != nil {
		return err
	}
	ours, theirs, err := conversation{40, 0, []*script{amrScript(voice()), aLawScript(voice())}}.compare(ctx, startEngine)
	if err != nil {
		return err
	}
	share := func(o outcome) float64 { return 100 * float64(2*o.cost) / float64(media.FrameDuration) }
	r.note("A call from AMR 12.2 to A-law: CPU", "%.2f %% of a core (rtpengine's %.2f %%)", share(ours), share(theirs))
	r.note("Its packets that arrive", "%.2f %% (rtpengine's %.2f %%)", ours.delivered, theirs.delivered)
	return nil
}
