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
	// probePatience lets a probe over UDP be sent three times.
	probePatience = 2 * time.Second
	// newsTime is how long a change of a node's status takes to reach the others: a heartbeat, a poll, and some slack.
	newsTime = 2 * time.Second
)

// reach is what a round of probes found.
type reach struct {
	silent    map[string]bool // the targets that did not respond
	any       bool            // did
	lostSince time.Time       // when the first of the rounds began that have reached none
}

// after returns the reach that a round gives which began at a time.
func (r *reach) after(began time.Time, responded map[string]bool) *reach {
	next := &reach{silent: map[string]bool{}}
	for name, did := range responded {
		next.silent[name] = !did
		next.any = next.any || did
	}
	if len(responded) > 0 && !next.any {
		next.lostSince = cmp.Or(r.lostSince, began)
	}
	return next
}

// isLost reports whether no target has responded for so long that a node with the same trouble would have said so by now.
// Without that wait, all nodes would withdraw for a moment when the PBX itself fails.
func (r *reach) isLost(now time.Time, interval time.Duration) bool {
	return !r.lostSince.IsZero() && now.Sub(r.lostSince) > interval+probePatience+newsTime
}

// Probe asks the server of each SIP target whether it responds, and waits for the responses.
// A call with no targets sends nothing, and clears the results of the earlier calls.
func (t *Targets) Probe(ctx context.Context, targets []config.Target, reaches ReachFunc) {
	began := time.Now()
	t.probed.Store(t.reach().after(began, probe(ctx, targets, reaches)))
}

// ReachesAny reports whether a target responded to the last probes.
func (t *Targets) ReachesAny() bool { return t.reach().any }

// IsCutOff reports whether no target has responded for some time, with probes at the given interval.
func (t *Targets) IsCutOff(interval time.Duration) bool {
	return t.reach().isLost(time.Now(), interval)
}

func (t *Targets) reach() *reach { return cmp.Or(t.probed.Load(), new(reach)) }

// ReachFunc sends a probe to a SIP server, and reports whether the server responded before ctx ended.
type ReachFunc func(ctx context.Context, server sip.URI) bool

// probe asks each server once, and returns for each SIP target whether its server responded.
func probe(ctx context.Context, targets []config.Target, reaches ReachFunc) map[string]bool {
	ctx, cancel := context.WithTimeout(ctx, probePatience)
	defer cancel()
	servers := map[string]*atomic.Bool{}
	of := map[string]*atomic.Bool{}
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
		of[t.Name()] = servers[server.String()]
	}
	probes.Wait()
	responded := map[string]bool{}
	for name, reached := range of {
		responded[name] = reached.Load()
	}
	return responded
}
