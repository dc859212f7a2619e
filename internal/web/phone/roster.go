package phone

import (
	"maps"
	"slices"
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
	mu     sync.Mutex
	people map[string]tabs
}

// tabs has the time until which each tab of one person counts as available.
type tabs map[string]time.Time

// expire removes the tabs whose time has passed, and returns how many are left.
func (t tabs) expire(now time.Time) int {
	maps.DeleteFunc(t, func(_ string, until time.Time) bool { return now.After(until) })
	return len(t)
}

// Set records whether the person at a seat takes calls.
func (r *Roster) Set(seat Seat, available bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.people[seat.Person], seat.Tab)
	if seats := r.expire(); !available || seats >= maxSeats {
		return
	}
	if r.people == nil {
		r.people = map[string]tabs{}
	}
	if r.people[seat.Person] == nil {
		r.people[seat.Person] = tabs{}
	}
	r.people[seat.Person][seat.Tab] = time.Now().Add(availabilityTimeout)
}

// Available returns how many browsers would ring.
func (r *Roster) Available() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.expire()
}

// Has reports whether a browser of one person would ring. Its cost does not grow with the number of people.
func (r *Roster) Has(person string) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.people[person].expire(time.Now()) > 0
}

// People returns the sorted names of those whose browsers would ring.
func (r *Roster) People() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.expire()
	return slices.Sorted(maps.Keys(r.people))
}

// expire removes the seats whose time has passed, and returns how many are left.
func (r *Roster) expire() (seats int) {
	now := time.Now()
	for person, own := range r.people {
		if own.expire(now) == 0 {
			delete(r.people, person)
		}
		seats += len(own)
	}
	return seats
}
