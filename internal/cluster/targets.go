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
	failed sync.Map                    // of a target's name to struct{}
	probed atomic.Pointer[probeResult] // nil before the first probes
}

// Observe takes a target that is busy, or whose people do not answer, for one that works.
func (t *Targets) Observe(e *event.Event) {
	isRefusal := e.Reason == event.Rejected && !e.Status.Busy() && e.Status != telephony.Declined
	switch {
	case e.Target == event.Console:
	case e.Type == event.OperatorFailed && (isRefusal || e.Reason == event.Failed):
		t.failed.Store(e.Target, struct{}{})
	case e.Type == event.OperatorFailed && e.Reason != event.Withdrawn, e.Type == event.OperatorConnected:
		t.failed.Delete(e.Target)
	}
}

// Failing returns the names of those among the settings' targets, and of those that a probe did not reach.
func (t *Targets) Failing(c *config.Config) (names []string) {
	probed := t.lastProbes()
	for _, name := range c.TargetNames() {
		if _, failed := t.failed.Load(name); failed || probed.silent[name] {
			names = append(names, name)
		}
	}
	return names
}
