package server

import (
	"context"
	"errors"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
)

// probeTargets probes the targets periodically until ctx ends. A node without peers takes every call anyway, so it
// sends no probes.
func (s *Server) probeTargets(ctx context.Context) {
	withdrawn := false
	for {
		began := time.Now()
		c := s.config()
		var targets []config.Target
		if c.Operator.Probe > 0 && s.peers.Any(func(cluster.Node) bool { return true }) {
			targets = c.AllTargets()
		}
		s.targets.Probe(ctx, targets, s.agent.Reaches)
		withdrawn = s.logWithdrawal(withdrawn)
		select {
		case <-time.After(max(c.Operator.Probe.Std(), time.Second) - time.Since(began)):
		case <-ctx.Done():
			return
		}
	}
}

// logWithdrawal logs it if the node has withdrawn or come back, and returns whether the node is withdrawn now.
func (s *Server) logWithdrawal(was bool) (is bool) {
	is = s.isWithdrawn()
	switch {
	case is && !was:
		s.options.Log.Warn(errWithdrawn.Error() + ", so it asks for no new calls")
	case was && !is:
		s.options.Log.Info("this node takes new calls again")
	}
	return is
}

// isWithdrawn reports whether new callers are better off at another node, because this node reaches no operator and the
// other does. A withdrawn node still answers the calls that come to it.
func (s *Server) isWithdrawn() bool {
	c := s.config()
	switch {
	case !s.targets.IsCutOff(c.Operator.Probe.Std()):
		return false
	case config.HasConsole(c.AllTargets()) && s.isStaffed():
		return false
	}
	return s.peers.Any(func(n cluster.Node) bool { return n.Ready && n.ReachesTarget })
}

var (
	errNoRoom    = errors.New("this node takes no new calls now: it is full")
	errDraining  = errors.New("this node takes no new calls now: it is draining")
	errWithdrawn = errors.New("this node reaches no target, while another does")
)

// whyNotReady returns why new calls should go to another node, or nil if this node is ready.
func (s *Server) whyNotReady() error {
	switch {
	case s.draining.Load():
		return errDraining
	case !s.switchboard.Ready():
		return errNoRoom
	case s.isWithdrawn():
		return errWithdrawn
	}
	return nil
}

func (s *Server) ready() bool { return s.whyNotReady() == nil }

// isStaffed reports whether an operator is available at the console of any node.
func (s *Server) isStaffed() bool {
	return s.roster.Available() > 0 || s.peers.Any(func(n cluster.Node) bool { return n.Available > 0 })
}

// isAvailable reports whether one user takes calls at the console of any node. It reads only memory.
func (s *Server) isAvailable(user string) bool { return s.roster.Has(user) || s.peers.HasUser(user) }
