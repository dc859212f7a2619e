// Package serial orders work without ever blocking whoever hands it in.
package serial

import "sync"

// Queue runs functions one after another, on a goroutine that exists only
// while there is work. The zero value is ready for use.
type Queue struct {
	// Recover, if set, is deferred around each function.
	Recover func()

	mu      sync.Mutex
	waiting []func()
	running bool
}

// Do adds f to the queue.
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

// Mailbox holds functions for a goroutine that has other things to wait for too.
type Mailbox struct {
	mu      sync.Mutex
	waiting []func()
	ready   chan struct{}
}

// NewMailbox returns an empty mailbox.
func NewMailbox() *Mailbox { return &Mailbox{ready: make(chan struct{}, 1)} }

// Post adds f.
func (m *Mailbox) Post(f func()) {
	m.mu.Lock()
	m.waiting = append(m.waiting, f)
	m.mu.Unlock()
	select {
	case m.ready <- struct{}{}:
	default:
	}
}

// Ready signals that Take may have something.
func (m *Mailbox) Ready() <-chan struct{} { return m.ready }

// Take empties the mailbox.
func (m *Mailbox) Take() (waiting []func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	waiting = m.waiting
	m.waiting = nil
	return waiting
}
