package cluster

import (
	"sync"
	"sync/atomic"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// Targets remembers which targets failed their last call or their last probe. The zero value is ready, and safe for concurrent use.
type Targets struct {
	failed sync.Map                    // a set of names: the targets that failed their last call
	probed atomic.Pointer[probeResult] // nil before the first probes
}

// Observe follows the outcome of the calls to each target. A target that is busy, or whose operators do not answer,
// counts as working.
func (t *Targets) Observe(e *event.Event) {
	isFaultyRejection := e.Reason == event.Rejected && !e.Status.Busy() && e.Status != telephony.Declined
	switch {
	case e.Target == event.Console:
	case e.Type == event.OperatorFailed && (isFaultyRejection || e.Reason == event.Failed):
		t.failed.Store(e.Target, struct{}{})
	case e.Type == event.OperatorFailed && e.Reason != event.Withdrawn, e.Type == event.OperatorConnected:
		t.failed.Delete(e.Target)
	}
}

// Failing returns the names of the configured targets that failed their last call, or did not respond to their last
// probe.
func (t *Targets) Failing(c *config.Config) (names []string) {
	probed := t.lastProbes()
	for _, name := range c.TargetNames() {
		if _, failed := t.failed.Load(name); failed || probed.silent[name] {
			names = append(names, name)
		}
	}
	return names
}
