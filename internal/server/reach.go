package server

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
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

// probeTargets keeps s.reach current. A node that is alone takes every call anyway, and sends no probes.
func (s *Server) probeTargets(ctx context.Context) {
	withdrawn := false
	for s.config().Store.URL.Postgres() {
		began, c := time.Now(), s.config()
		var responded map[string]bool
		if c.Operator.Probe > 0 && s.anyPeer(func(cluster.Node) bool { return true }) {
			responded = s.probe(ctx, c.AllTargets())
		}
		s.reach.Store(s.reach.Load().after(began, responded))
		withdrawn = s.logWithdrawal(withdrawn)
		select {
		case <-time.After(max(c.Operator.Probe.Std(), time.Second) - time.Since(began)):
		case <-ctx.Done():
			return
		}
	}
}

// logWithdrawal logs a change from how the node was, and returns how it is.
func (s *Server) logWithdrawal(was bool) (is bool) {
	is = s.withdrawn()
	switch {
	case is && !was:
		s.options.Log.Warn(errWithdrawn.Error() + ", so it asks for no new calls")
	case was && !is:
		s.options.Log.Info("this node takes new calls again")
	}
	return is
}

// probe asks each server once, and returns for each SIP target whether its server responded.
func (s *Server) probe(ctx context.Context, targets []config.Target) map[string]bool {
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
			probes.Go(func() { reached.Store(s.agent.Reaches(ctx, server)) })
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

// withdrawn reports whether new callers are better off at another node. This one still answers those who come.
func (s *Server) withdrawn() bool {
	c := s.config()
	switch {
	case !s.reach.Load().isLost(time.Now(), c.Operator.Probe.Std()):
		return false
	case config.HasConsole(c.AllTargets()) && s.staffed():
		return false
	}
	return s.anyPeer(func(n cluster.Node) bool { return n.Ready && n.ReachesTarget })
}

var (
	errNoRoom    = errors.New("this node takes no new calls now: it is full")
	errDraining  = errors.New("this node takes no new calls now: it is draining")
	errWithdrawn = errors.New("this node reaches no target, while another does")
)

// objection returns why new calls should go elsewhere, or nil.
func (s *Server) objection() error {
	switch {
	case s.draining.Load():
		return errDraining
	case !s.switchboard.Ready():
		return errNoRoom
	case s.withdrawn():
		return errWithdrawn
	}
	return nil
}

func (s *Server) ready() bool { return s.objection() == nil }
