package calls

import (
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/journal"
)

// A call with a ref stays in memory for refLifetime after its start. At most maxWithRef such calls stay.
const (
	maxWithRef  = 1000
	refLifetime = 10 * time.Minute
)

// Memory sums up the calls that the journal has in memory, so that they can be shown without the database.
// It is the journal's Observer. The zero value is ready, and safe for concurrent use.
type Memory struct {
	mu    sync.Mutex
	calls map[event.CallID]*remembered
	// withRef has the latest calls with a ref. A PBX asks for a call just after its end, when the database may be down.
	withRef []*remembered
}

// remembered is a call in Memory.
type remembered struct {
	summary   Call
	events    int    // how many events the summary includes
	fromStart bool   // the first of those events began the call
	ref       string // of the first of those events
	refSeen   time.Time
	forgotten bool // the journal has forgotten the call, so it is only in withRef
}

// Added implements the journal's Observer.
func (m *Memory) Added(e *event.Event) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.calls == nil {
		m.calls = map[event.CallID]*remembered{}
	}
	c := m.calls[e.Call]
	if c == nil {
		c = &remembered{fromStart: e.IsFirst(), ref: e.Ref}
		m.calls[e.Call] = c
	}
	c.summary.apply(e)
	c.events++
	if e.Ref != "" {
		c.refSeen = time.Now()
		m.withRef = append(m.withRef, c)
		m.withRef = slices.Delete(m.withRef, 0, max(len(m.withRef)-maxWithRef, 0))
	}
}

// Forgotten implements the journal's Observer.
func (m *Memory) Forgotten(id event.CallID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.calls[id].forgotten = true
	delete(m.calls, id)
}

// forgetRef keeps an erased call from being found by its ref.
func (m *Memory) forgetRef(id event.CallID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.withRef = slices.DeleteFunc(m.withRef, func(c *remembered) bool { return c.summary.ID == id })
}

// byRef returns the calls that have a ref. For the empty ref it returns none.
func (m *Memory) byRef(ref string) (all []Call) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.withRef = slices.DeleteFunc(m.withRef, func(c *remembered) bool {
		return c.forgotten && time.Since(c.refSeen) > refLifetime
	})
	for _, c := range m.withRef {
		if ref != "" && c.ref == ref {
			all = append(all, c.summary)
		}
	}
	return all
}

// summaries returns the calls that memory has from their start.
func (m *Memory) summaries() (all []Call) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, c := range m.calls {
		if c.fromStart {
			all = append(all, c.summary)
		}
	}
	return all
}

// completed corrects a detail that was made from the journal's history, if that history lacks the latest events.
func (m *Memory) completed(d *Detail) *Detail {
	m.mu.Lock()
	defer m.mu.Unlock()
	if c := m.calls[d.ID]; c != nil && c.events >= journal.MaxHistory {
		d.Call = c.summary
	}
	return d
}

// resumedEvent returns the event that says that a live call goes on, with the call's present status.
func (m *Memory) resumedEvent(id event.CallID) event.Event {
	m.mu.Lock()
	defer m.mu.Unlock()
	status := m.calls[id].summary.Status
	e := event.Event{Type: event.Resumed, CallStatus: &status}
	if status.State == event.StateConnected {
		e.Target = status.Operator
		e.Unconfirmed = status.Unconfirmed
	}
	return e.Stamp(id)
}
