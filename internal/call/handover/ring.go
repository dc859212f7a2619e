package handover

// Some PBXs send 180 before they look for a free operator, and then say busy. We call that a false ring.
// If each 180 let the next caller try, a queue would send INVITEs as fast as the PBX rejects them.
// So after a false ring, the target's next 18x is believed only once it has rung for a little longer than the false ring did.

const (
	// longestFalseRing is the longest ringing before a busy that counts as a false ring.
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

// falseRingTime returns for how long the target's next 18x is not believed, after this ring has ended with a busy.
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

// falseRingTime returns for how long the target may ring without being free. It returns 0 for the nil entry of a transfer.
func (e *queueEntry) falseRingTime() Frames {
	if e == nil {
		return 0
	}
	e.queue.mu.Lock()
	defer e.queue.mu.Unlock()
	return e.queue.falseRingTime
}
