// Package serial passes work and messages between goroutines in order, and never blocks the sender.
package serial

import "sync"

// Queue runs functions one after another, on a goroutine that exists only
// while there is work. The zero value is ready for use.
type Queue struct {
	// Recover, if set, is deferred around each function, so that it can recover from the function's panic.
	Recover func()

	mu      sync.Mutex
	waiting []func()
	running bool
}

// Do adds f to the queue, and returns without waiting for f to run.
func (q *Queue) Do(f func()) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.waiting = append(q.waiting, f)
	if !q.running {
		q.running = true
		go q.drain()
	}
}

func (q *Queue) drain() {
	for {
		q.mu.Lock()
		batch := q.waiting
		q.waiting = nil
		q.running = len(batch) > 0
		q.mu.Unlock()
		if len(batch) == 0 {
			return
		}
		for _, f := range batch {
			q.run(f)
		}
	}
}

func (q *Queue) run(f func()) {
	if q.Recover != nil {
		defer q.Recover()
	}
	f()
}
