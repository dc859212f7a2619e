package leg

import (
	"time"

	"example.com/psap-sip/media"
)

// Urgency says how soon a leg's packets are read.
type Urgency uint8

const (
	// OnTick leaves the packets in the socket until the next tick.
	OnTick Urgency = iota
	// OnArrival delivers an Arrival on the poller's goroutine, which saves waking the loop's goroutine. The work must be quick.
	OnArrival
	// OnArrivalByLoop delivers an Arrival on the loop's goroutine. It is for slow work, such as
	// a speech codec's, which would delay the poller's other calls.
	OnArrivalByLoop
)

// watch is what a leg knows of its packets between two ticks.
type watch struct {
	urgency Urgency
	wasRead bool        // An Arrival has been delivered since the last tick.
	stats   media.Stats // The counts at the last call of Activity.
}

// Watch sets whether packets that arrive on a leg between two ticks cause an Arrival.
func (l *Loop) Watch(leg Leg, urgency Urgency) {
	m := leg.Media()
	if urgency == m.watch.urgency {
		return
	}
	m.watch.urgency = urgency
	if urgency == OnTick {
		m.Audio.Unwatch()
		return
	}
	var arrival Input = Arrival{leg} // It is converted once, so that no packet causes an allocation.
	m.Audio.Watch(l.Poller, func() {
		if urgency == OnArrival && l.tryDeliver(arrival) {
			return
		}
		if !m.arrivalPosted.Swap(true) {
			l.Post(arrival)
		}
	})
}

// tryDeliver delivers an input on the calling goroutine, and reports whether it did.
// It does not wait for a busy loop, because a call that hangs must not delay the poller's other calls.
func (l *Loop) tryDeliver(in Input) bool {
	if !l.working.TryLock() {
		return false
	}
	defer l.working.Unlock()
	l.now = time.Now()
	l.deliver(in)
	return true
}

func (m *Media) noteArrival() {
	m.arrivalPosted.Store(false)
	m.watch.wasRead = true
}

// NeedsPolling reports whether the tick must read the leg's socket. Call it once in each tick.
// It returns false only if an Arrival has been delivered since the last tick. Speech therefore goes on if the poller stalls.
func (m *Media) NeedsPolling() bool {
	wasRead := m.watch.wasRead
	m.watch.wasRead = false
	return !wasRead
}

// Activity says what kinds of RTP have arrived on a leg.
type Activity struct {
	Audio        bool // Audio has arrived that could be decoded.
	ComfortNoise bool // The last packet was comfort noise.
	Undecodable  bool // RTP has arrived that was neither of these. The stream's Stats say what it was.
}

// Activity returns what has arrived since its last call. Call it once in each tick.
func (m *Media) Activity() Activity {
	before := m.watch.stats
	now := m.Audio.Stats()
	m.watch.stats = now
	return Activity{
		Audio:        !now.LastAudio.Equal(before.LastAudio),
		ComfortNoise: now.ComfortNoise && !now.LastHeard.Equal(before.LastHeard),
		Undecodable:  !now.LastUnusable.At.Equal(before.LastUnusable.At),
	}
}
