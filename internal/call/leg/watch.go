package leg

import (
	"time"

	"example.com/psap-sip/media"
)

// Urgency is how soon a leg's packets are read.
type Urgency uint8

// The urgencies.
const (
	OnTick Urgency = iota
	// OnArrival has the poller's goroutine do the reading, which spares waking the loop's. It must be quick.
	OnArrival
	// OnArrivalByLoop is for work that would hold up the poller's other calls, as a speech codec's does.
	OnArrivalByLoop
)

// watch is a leg's state with the poller.
type watch struct {
	urgency Urgency
	read    bool        // on arrival, since the last tick
	stats   media.Stats // when News was last asked
}

// Watch sets whether the leg's packets bring an Arrival between ticks.
func (l *Loop) Watch(leg *Leg, urgency Urgency) {
	if urgency == leg.watch.urgency {
		return
	}
	leg.watch.urgency = urgency
	if urgency == OnTick {
		leg.Audio.Unwatch()
		return
	}
	leg.Audio.Watch(l.Poller, func() {
		if urgency == OnArrival && l.tryWork(Arrival{leg}) {
			return
		}
		if !leg.arrivalPosted.Swap(true) {
			l.Post(Arrival{leg})
		}
	})
}

// tryWork delivers an input on this goroutine, unless the loop is at work: a call that hangs must not hold up others.
func (l *Loop) tryWork(in Input) bool {
	if !l.working.TryLock() {
		return false
	}
	defer l.working.Unlock()
	l.now = time.Now()
	l.deliver(in)
	return true
}

// noteArrival reports whether the leg can still be read.
func (l *Leg) noteArrival() bool {
	l.arrivalPosted.Store(false)
	l.watch.read = true
	return l.Flowing()
}

// NeedsPolling is asked once a tick. It is true unless the poller has served the leg since the last, so that speech goes on without one.
func (l *Leg) NeedsPolling() bool {
	served := l.watch.read
	l.watch.read = false
	return !served
}

// Activity is what has come on a leg since it was last asked.
type Activity struct {
	Audio        bool // that could be decoded
	ComfortNoise bool // the last packet was comfort noise
	Undecodable  bool // RTP that was neither; the stream's Stats say what it was
}

// Activity is asked once a tick.
func (l *Leg) Activity() Activity {
	before, now := l.watch.stats, l.Audio.Stats()
	l.watch.stats = now
	return Activity{
		Audio:        !now.LastAudio.Equal(before.LastAudio),
		ComfortNoise: now.ComfortNoise && !now.LastHeard.Equal(before.LastHeard),
		Undecodable:  !now.LastUnusable.At.Equal(before.LastUnusable.At),
	}
}
