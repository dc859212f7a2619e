package handover

// Some PBXs send 180 before they look for a free desk, and then say busy. If each 180 let the
// next caller try, a queue would send INVITEs as fast as the PBX refuses them. So a target
// that has just done this must ring for a little longer than it did then, before it is believed.

const (
	// longestFalseRing is the longest ringing that may be only the prelude to a busy.
	longestFalseRing = 5 * second
	falseRingMargin  = second / 2
)

// ring is a leg's time since its first 18x.
type ring struct {
	began         bool
	lasted        Frames
	believedAfter Frames
}

func (r *ring) tick(elapsed Frames) {
	if r.began {
		r.lasted += elapsed
	}
}

// falseRingTime returns for how long a target must ring to be believed, after it has ended this ring with a busy.
func (r ring) falseRingTime() Frames {
	if !r.began || r.lasted > longestFalseRing {
		return 0
	}
	return r.lasted + falseRingMargin
}

func (l *leg) acceptRingIfBelieved() {
	longEnough := l.ring.lasted >= l.ring.believedAfter // Rule: A target that has just rung and then been busy is not believed at once.
	if l.ring.began && longEnough {
		l.accept(alerting)
	}
}

// falseRingTime returns for how long the target may ring without being free. A transfer's nil place has no such time.
func (p *queueEntry) falseRingTime() Frames {
	if p == nil {
		return 0
	}
	p.queue.mu.Lock()
	defer p.queue.mu.Unlock()
	return p.queue.falseRingTime
}
