package phone

import (
	"maps"
	"sync"
	"time"
)

const (
	// availabilityTimeout is how long a browser counts as available after its last report.
	// A browser reports every two seconds.
	availabilityTimeout = 6 * time.Second
	// maxSeats bounds the browsers that one node counts.
	maxSeats = 2000
)

// Seat is one tab of one person's browser.
type Seat struct{ Person, Tab string }

// Roster knows who is available at this node. The zero value is ready, and safe for concurrent use.
type Roster struct {
	mu    sync.Mutex
	until map[Seat]time.Time
}

// Set records whether the person at a seat takes calls.
func (r *Roster) Set(seat Seat, available bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.until == nil {
		r.until = map[Seat]time.Time{}
	}
	r.expire()
	delete(r.until, seat)
	if available && len(r.until) < maxSeats {
		r.until[seat] = time.Now().Add(availabilityTimeout)
	}
}

// Available returns how many browsers would ring.
func (r *Roster) Available() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.expire()
	return len(r.until)
}

func (r *Roster) expire() {
	now := time.Now()
	maps.DeleteFunc(r.until, func(_ Seat, until time.Time) bool { return now.After(until) })
}
