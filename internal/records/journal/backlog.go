package journal

import (
	"slices"
	"sync"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/serial"
)

// MaxHistory is how many events of one call are kept in memory for readers.
const MaxHistory = 2000

// backlog is the entries that the database does not have yet, in order.
type backlog struct {
	limit    int64 // of size
	observer Observer
	moved    serial.Broadcast // raised when entries are added or removed

	mu          sync.Mutex
	entries     []*Entry
	removed     int64    // how many entries have left so far, which is the index of entries[0] among all
	size        int64    // of the entries' JSON, in octets
	dropped     uint64   // how many entries there was no room for
	droppedMSDs []*Entry // the dropped entries with an MSD, until the log has them
	// calls lets readers see this node's calls without the database.
	calls map[event.CallID]*history
}

// history is a call's events from this node. It is kept while the call is live, or some of its events are in the
// backlog.
type history struct {
	events   []event.Event // the first MaxHistory, and the end
	waiting  int           // how many of the call's events are in the backlog
	live     bool          // the call began in this process, and has not ended
	admitted bool          // the backlog took one of its events, so the database must get its end too
}

// isVital reports whether an event says who called, from where, or whether the caller was helped.
func isVital(e *event.Event) bool {
	return e.IsFirst() || e.MSD != nil || e.Type == event.Ended || e.IsAnnotation()
}

func (b *backlog) add(e *Entry) {
	b.mu.Lock()
	defer b.mu.Unlock()
	defer b.moved.Raise()
	if e.audit != nil {
		b.addAudit(e)
	} else {
		b.addEvent(e)
	}
}

func (b *backlog) addIfLive(id event.CallID, build func() event.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	defer b.moved.Raise()
	if h := b.calls[id]; h == nil || !h.live {
		return
	}
	if e, err := newEntry(build()); err == nil {
		b.addEvent(e)
	}
}

// addEvent adds an event to its call's history, and to the backlog if there is room. So a live call stays visible even
// when its events are dropped.
func (b *backlog) addEvent(e *Entry) {
	h := b.calls[e.Call]
	if h == nil {
		h = new(history)
		b.calls[e.Call] = h
	}
	if e.adopted && slices.ContainsFunc(h.events, func(known event.Event) bool { return known.ID == e.ID }) {
		return // from a copy of the same spool
	}
	if e.Type == event.Ended {
		h.live = false
	} else if e.IsFirst() && !e.adopted {
		h.live = true
	}
	if len(h.events) < MaxHistory || e.Type == event.Ended {
		h.events = append(h.events, e.Event)
	}
	b.observer.Added(&e.Event)
	if !b.admits(e, h) {
		b.drop(e)
		b.forgetIfDone(e.Call)
		return
	}
	b.append(e)
	h.waiting++
	h.admitted = true
}

// admits reports whether the backlog takes an event. The last quarter of the limit is kept for vital events.
// An adopted event, and the end of a call that the database will know of, are taken even beyond the limit.
func (b *backlog) admits(e *Entry, h *history) bool {
	switch {
	case e.adopted, e.Type == event.Ended && h.admitted:
		return true
	case isVital(&e.Event):
		return b.fits(e, b.limit)
	default:
		return b.fits(e, b.limit-b.limit/4)
	}
}

func (b *backlog) fits(e *Entry, limit int64) bool { return b.size+int64(len(e.body)) <= limit }

func (b *backlog) append(e *Entry) {
	b.entries = append(b.entries, e)
	b.size += int64(len(e.body))
}

// addAudit drops an audit entry if the backlog would be over half full, so that the other half is left for events.
func (b *backlog) addAudit(e *Entry) {
	if e.adopted || b.fits(e, b.limit/2) {
		b.append(e)
	} else {
		b.drop(e)
	}
}

func (b *backlog) drop(e *Entry) {
	b.dropped++
	e.dropped = true
	if e.MSD != nil {
		b.droppedMSDs = append(b.droppedMSDs, e)
	}
}

func (b *backlog) takeDroppedMSDs() (dropped []*Entry) {
	b.mu.Lock()
	defer b.mu.Unlock()
	dropped = b.droppedMSDs
	b.droppedMSDs = nil
	return dropped
}

func (b *backlog) forgetIfDone(id event.CallID) {
	if h := b.calls[id]; !h.live && h.waiting == 0 {
		delete(b.calls, id)
		b.observer.Forgotten(id)
	}
}

// waiting returns the entries, and how many have been removed before them. The caller must not change the slice.
func (b *backlog) waiting() (entries []*Entry, removed int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clip(b.entries), b.removed
}

// end returns how many entries the backlog has taken so far.
func (b *backlog) end() int64 {
	entries, removed := b.waiting()
	return removed + int64(len(entries))
}

// remove removes the first n entries, once the database has them or they are set aside.
func (b *backlog) remove(n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, e := range b.entries[:n] {
		b.size -= int64(len(e.body))
		if e.audit == nil {
			b.calls[e.Call].waiting--
			b.forgetIfDone(e.Call)
		}
	}
	b.entries = b.entries[n:]
	b.removed += int64(n)
	if len(b.entries) == 0 {
		b.entries = nil
	}
	b.moved.Raise()
}

func (b *backlog) counts() (depth int, dropped uint64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return len(b.entries), b.dropped
}

// history returns the events of a call that are in memory.
func (b *backlog) history(id event.CallID) []event.Event {
	b.mu.Lock()
	defer b.mu.Unlock()
	if h := b.calls[id]; h != nil {
		return slices.Clip(h.events)
	}
	return nil
}

func (b *backlog) isLive(id event.CallID) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.calls[id] != nil && b.calls[id].live
}

// callerOf returns the caller's number, or "" if the call is not in memory.
func (b *backlog) callerOf(id event.CallID) string {
	if events := b.history(id); len(events) > 0 {
		return events[0].Caller
	}
	return ""
}

// liveHistories returns the events of each call that is in progress in this process.
func (b *backlog) liveHistories() (all [][]event.Event) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, h := range b.calls {
		if h.live {
			all = append(all, slices.Clip(h.events))
		}
	}
	return all
}
