package server

import (
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
)

// waits copies the status of this node's live calls, for the metrics. The zero value is ready, and safe for concurrent use.
type waits struct {
	mu    sync.Mutex
	calls map[event.CallID]*liveCall
}

type liveCall struct {
	event.Status
	started    time.Time
	isCallBack bool
}

// observe updates a call's status from an event. If the event is the first to show that an incoming call has reached a
// person, justReached is true, and toPerson is how long that took.
func (w *waits) observe(e *event.Event) (toPerson time.Duration, justReached bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.calls == nil {
		w.calls = map[event.CallID]*liveCall{}
	}
	if e.IsFirst() {
		w.calls[e.Call] = &liveCall{started: e.Time, isCallBack: e.CallBackOf != ""}
	}
	c := w.calls[e.Call]
	if e.Type == event.Ended {
		delete(w.calls, e.Call)
	}
	if c == nil || e.CallStatus == nil {
		return 0, false
	}
	justReached = c.Reached.IsZero() && !e.CallStatus.Reached.IsZero() && !c.isCallBack
	c.Status = *e.CallStatus
	return c.Reached.Sub(c.started), justReached
}

// current returns how many callers are waiting for a person, and the longest of their waits.
func (w *waits) current() (callers int, oldest time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, c := range w.calls {
		if c.Waiting() {
			callers++
			oldest = max(oldest, time.Since(c.WaitingSince))
		}
	}
	return callers, oldest
}

func (w *waits) callers() int {
	callers, _ := w.current()
	return callers
}

func (w *waits) oldestSeconds() float64 {
	_, oldest := w.current()
	return oldest.Seconds()
}

// parked returns how many callers are on hold.
func (w *waits) parked() int {
	return w.sum(func(s *event.Status) int { return oneIf(s.Parked()) })
}

// parties returns how many parties are on the line, or are being rung.
func (w *waits) parties() int {
	return w.sum(func(s *event.Status) int { return len(s.Parties.List()) })
}

func (w *waits) sum(count func(*event.Status) int) (total int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, c := range w.calls {
		total += count(&c.Status)
	}
	return total
}
