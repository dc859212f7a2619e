package journal

import (
	"slices"
	"sync"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/serial"
)

// MaxHistory bounds the events of one call that memory keeps for readers.
const MaxHistory = 2000

// backlog is the events that the database does not have yet, in order.
type backlog struct {
	limit    int64
	observer Observer
	moved    serial.Signal // entries came or went

	mu          sync.Mutex
	entries     []*Entry
	removed     int64 // how many came before those
	size        int64
	dropped     uint64
	droppedMSDs []*Entry // until the log has them
	// calls lets readers see this node's calls without the database.
	calls map[event.CallID]*history
}

// history is a call's events, from this node, while it is live or some are in the backlog.
type history struct {
	events   []event.Event // the first MaxHistory, and the end
	waiting  int
	live     bool
	admitted bool // the database gets some of it, so it must get the end
}

// isVital reports whether an event says who called, from where, or whether they were helped.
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

// addEvent keeps the last quarter of the room for vital events. A live call stays visible even when there is none.
func (b *backlog) addEvent(e *Entry) {
	h := b.calls[e.Call]
	if h == nil {
		h = new(history)
		b.calls[e.Call] = h
	}
	if e.adopted && slices.ContainsFunc(h.events, func(known event.Event) bool { return known.ID == e.ID }) {
		return // from a copy of the same spool
	}
	h.live = (h.live || e.IsFirst() && !e.adopted) && e.Type != event.Ended
	if len(h.events) < MaxHistory || e.Type == event.Ended {
		h.events = append(h.events, e.Event)
	}
	b.observer.Added(&e.Event)
	room := b.limit
	if !isVital(&e.Event) {
		room -= b.limit / 4
	}
	if size := b.size + int64(len(e.body)); size <= room || e.adopted || e.Type == event.Ended && h.admitted {
		b.entries = append(b.entries, e)
		b.size = size
		h.waiting++
		h.admitted = true
	} else {
		b.drop(e)
		b.forgetIfDone(e.Call)
	}
}

// addAudit keeps half of the room for events.
func (b *backlog) addAudit(e *Entry) {
	if size := b.size + int64(len(e.body)); size <= b.limit/2 || e.adopted {
		b.entries = append(b.entries, e)
		b.size = size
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

// waiting returns the entries, and how many came before them.
func (b *backlog) waiting() (entries []*Entry, removed int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clip(b.entries), b.removed
}

// remove drops the first n entries, which the database now has.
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

// history returns what memory has of a call.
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

// callerOf returns a call's number, if memory has it.
func (b *backlog) callerOf(id event.CallID) string {
	if events := b.history(id); len(events) > 0 {
		return events[0].Caller
	}
	return ""
}

// liveHistories returns the calls that this process holds.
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
