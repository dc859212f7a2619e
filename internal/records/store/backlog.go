package store

import (
	"slices"
	"sync"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/serial"
)

// maxHistory bounds the events of one call that memory keeps for readers.
const maxHistory = 2000

// So many calls with a ref stay in memory, for so long after their start.
const (
	maxLabelled = 1000
	labelledFor = 10 * time.Minute
)

// backlog is the events that the database does not have yet, in order.
type backlog struct {
	limit int64
	moved serial.Signal // entries came or went

	mu          sync.Mutex
	entries     []*entry
	first       int64 // how many came before those
	size        int64
	dropped     uint64
	droppedMSDs []*entry // until the log has them
	// calls lets readers see this node's calls without the database.
	calls map[event.CallID]*history
	// labelled are the latest calls with a ref. A PBX asks for one just after its end, when the database may have gone.
	labelled []*history
}

// history is a call's events, from this node, while it is live or some are in the backlog.
type history struct {
	events     []event.Event // the first maxHistory, and the end
	summary    Call          // of them all
	waiting    int
	live       bool
	labelledAt time.Time
	admitted   bool // the database gets some of it, so it must get the end
}

// vital reports whether an event says who called, from where, or whether they were helped.
func vital(e *event.Event) bool {
	return e.IsFirst() || e.MSD != nil || e.Type == event.Ended || e.IsAnnotation()
}

func (b *backlog) add(e *entry) {
	b.mu.Lock()
	defer b.mu.Unlock()
	defer b.moved.Raise()
	if e.audit != nil {
		b.addAudit(e)
	} else {
		b.addEvent(e)
	}
}

// addResumed adds the event by which a live call goes on. It takes the status under the lock, so that no newer one comes before it.
func (b *backlog) addResumed(id event.CallID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	defer b.moved.Raise()
	h := b.calls[id]
	if h == nil || !h.live {
		return
	}
	e := event.Event{Type: event.Resumed, CallStatus: new(h.summary.Status)}
	if h.summary.State == event.StateConnected {
		e.Target = h.summary.Operator
		e.Unconfirmed = h.summary.Unconfirmed
	}
	resumed, _ := newEntry(e.Stamp(id)) // plain fields
	b.addEvent(resumed)
}

// addEvent keeps the last quarter of the room for vital events. A live call stays visible even when there is none.
func (b *backlog) addEvent(e *entry) {
	h := b.calls[e.Call]
	if h == nil {
		h = new(history)
		b.calls[e.Call] = h
	}
	if e.adopted && slices.ContainsFunc(h.events, func(known event.Event) bool { return known.ID == e.ID }) {
		return // from a copy of the same spool
	}
	h.live = (h.live || e.IsFirst() && !e.adopted) && e.Type != event.Ended
	if len(h.events) < maxHistory || e.Type == event.Ended {
		h.events = append(h.events, e.Event)
	}
	h.summary.apply(&e.Event)
	if e.Ref != "" {
		b.label(h)
	}
	room := b.limit
	if !vital(&e.Event) {
		room -= b.limit / 4
	}
	if size := b.size + int64(len(e.body)); size <= room || e.adopted || e.Type == event.Ended && h.admitted {
		b.entries = append(b.entries, e)
		b.size = size
		h.waiting++
		h.admitted = true
	} else {
		b.drop(e)
		b.forget(e.Call)
	}
}

// addAudit keeps half of the room for events.
func (b *backlog) addAudit(e *entry) {
	if size := b.size + int64(len(e.body)); size <= b.limit/2 || e.adopted {
		b.entries = append(b.entries, e)
		b.size = size
	} else {
		b.drop(e)
	}
}

func (b *backlog) drop(e *entry) {
	b.dropped++
	e.dropped = true
	if e.MSD != nil {
		b.droppedMSDs = append(b.droppedMSDs, e)
	}
}

func (b *backlog) takeDroppedMSDs() (dropped []*entry) {
	b.mu.Lock()
	defer b.mu.Unlock()
	dropped = b.droppedMSDs
	b.droppedMSDs = nil
	return dropped
}

func (b *backlog) unlabel(id event.CallID) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.labelled = slices.DeleteFunc(b.labelled, func(h *history) bool { return h.events[0].Call == id })
}

func (b *backlog) label(h *history) {
	h.labelledAt = time.Now()
	b.labelled = append(b.labelled, h)
	b.labelled = slices.Delete(b.labelled, 0, max(len(b.labelled)-maxLabelled, 0))
}

// withRef returns the calls in memory that have a ref.
func (b *backlog) withRef(ref string) (all []Call) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.labelled = slices.DeleteFunc(b.labelled, func(h *history) bool {
		return !h.live && h.waiting == 0 && time.Since(h.labelledAt) > labelledFor
	})
	for _, h := range b.labelled {
		if ref != "" && h.events[0].Ref == ref {
			all = append(all, h.summary)
		}
	}
	return all
}

func (b *backlog) forget(id event.CallID) {
	if h := b.calls[id]; !h.live && h.waiting == 0 {
		delete(b.calls, id)
	}
}

// waiting returns the entries, and how many came before them.
func (b *backlog) waiting() (entries []*entry, first int64) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clip(b.entries), b.first
}

// remove drops the first n entries, which the database now has.
func (b *backlog) remove(n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, e := range b.entries[:n] {
		b.size -= int64(len(e.body))
		if e.audit == nil {
			b.calls[e.Call].waiting--
			b.forget(e.Call)
		}
	}
	b.entries = b.entries[n:]
	b.first += int64(n)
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

// summaries returns the calls that memory has from their start.
func (b *backlog) summaries() (all []Call) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, h := range b.calls {
		if h.events[0].IsFirst() {
			all = append(all, h.summary)
		}
	}
	return all
}

// completed returns a detail from memory, with the sum of the events that memory has had no room for.
func (b *backlog) completed(d *Detail) *Detail {
	b.mu.Lock()
	defer b.mu.Unlock()
	if h := b.calls[d.ID]; h != nil && len(h.events) >= maxHistory {
		d.Call = h.summary
	}
	return d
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
