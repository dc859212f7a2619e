package server

import (
	"sync"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// targetHealth remembers which targets failed their last call. The zero value is ready, and safe for concurrent use.
type targetHealth struct {
	failed sync.Map // of a target's name to struct{}
}

// observe takes a target that is busy, or whose people do not answer, for one that works.
func (h *targetHealth) observe(e *event.Event) {
	isRefusal := e.Reason == event.Rejected && !e.Status.Busy() && e.Status != telephony.Declined
	switch {
	case e.Target == event.Console:
	case e.Type == event.OperatorFailed && (isRefusal || e.Reason == event.Failed):
		h.failed.Store(e.Target, struct{}{})
	case e.Type == event.OperatorFailed && e.Reason != event.Withdrawn, e.Type == event.OperatorConnected:
		h.failed.Delete(e.Target)
	}
}

// failing returns the names of those among the settings' targets, and of those that a probe did not reach.
func (h *targetHealth) failing(c *config.Config, probed *reach) (names []string) {
	for _, name := range c.TargetNames() {
		if _, failed := h.failed.Load(name); failed || probed.silent[name] {
			names = append(names, name)
		}
	}
	return names
}
