package cluster

import (
	"cmp"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/sip"
)

const (
	// probeTimeout is long enough for a probe over UDP to be sent three times.
	probeTimeout = 2 * time.Second
	// statusDelay is how long a change of a node's status takes to reach the other nodes: a heartbeat, a poll, and some
	// slack.
	statusDelay = 2 * time.Second
)

// probeResult is what a round of probes found.
type probeResult struct {
	silent       map[string]bool // the targets that did not respond
	anyResponded bool
	cutOffSince  time.Time // when the unbroken series of rounds without any response began
}

// after returns the result of the round that follows r. The round began at the given time.
func (r *probeResult) after(began time.Time, responded map[string]bool) *probeResult {
	next := &probeResult{silent: map[string]bool{}}
	for name, hasResponded := range responded {
		next.silent[name] = !hasResponded
		next.anyResponded = next.anyResponded || hasResponded
	}
	if len(responded) > 0 && !next.anyResponded {
		next.cutOffSince = cmp.Or(r.cutOffSince, began)
	}
	return next
}

// isCutOff reports whether no target has responded for so long that a peer with the same trouble would have reported it
// by now. Without that wait, all nodes would withdraw for a moment when the PBX itself fails.
func (r *probeResult) isCutOff(now time.Time, interval time.Duration) bool {
	return !r.cutOffSince.IsZero() && now.Sub(r.cutOffSince) > interval+probeTimeout+statusDelay
}

// Probe sends a probe to the server of each SIP target, and waits for the responses. The results replace those of the
// last round, so with no targets it only clears them.
func (t *Targets) Probe(ctx context.Context, targets []config.Target, reaches ReachFunc) {
	began := time.Now()
	t.probed.Store(t.lastProbes().after(began, probe(ctx, targets, reaches)))
}

// ReachesAny reports whether a target responded to the last probes.
func (t *Targets) ReachesAny() bool { return t.lastProbes().anyResponded }

// IsCutOff reports whether no target has responded for longer than it takes the peers to find and report the same
// trouble. The interval is the time between two rounds of probes.
func (t *Targets) IsCutOff(interval time.Duration) bool {
	return t.lastProbes().isCutOff(time.Now(), interval)
}

func (t *Targets) lastProbes() *probeResult { return cmp.Or(t.probed.Load(), new(probeResult)) }

// ReachFunc sends a probe to a SIP server, and reports whether the server responded before ctx ended.
type ReachFunc func(ctx context.Context, server sip.URI) bool

// probe sends one probe to each server, and returns for each SIP target whether its server responded.
func probe(ctx context.Context, targets []config.Target, reaches ReachFunc) map[string]bool {
	ctx, cancel := context.WithTimeout(ctx, probeTimeout)
	defer cancel()
	servers := map[string]*atomic.Bool{}
	byTarget := map[string]*atomic.Bool{}
	var probes sync.WaitGroup
	for _, t := range targets {
		if t.Console {
			continue
		}
		server := t.Server().WithUser("")
		if servers[server.String()] == nil {
			reached := new(atomic.Bool)
			servers[server.String()] = reached
			probes.Go(func() { reached.Store(reaches(ctx, server)) })
		}
		byTarget[t.Name()] = servers[server.String()]
	}
	probes.Wait()
	responded := map[string]bool{}
	for name, reached := range byTarget {
		responded[name] = reached.Load()
	}
	return responded
}
