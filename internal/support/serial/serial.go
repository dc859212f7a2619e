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

// Mailbox holds messages for a goroutine that has other things to wait for too.
type Mailbox[T any] struct {
	mu      sync.Mutex
	waiting []T
	ready   chan struct{}
}

// NewMailbox returns an empty mailbox.
func NewMailbox[T any]() *Mailbox[T] { return &Mailbox[T]{ready: make(chan struct{}, 1)} }

// Post adds a message.
func (m *Mailbox[T]) Post(message T) {
	m.mu.Lock()
	m.waiting = append(m.waiting, message)
	m.mu.Unlock()
	select {
	case m.ready <- struct{}{}:
	default:
	}
}

// Ready signals that Take may have something.
func (m *Mailbox[T]) Ready() <-chan struct{} { return m.ready }

// Take empties the mailbox.
func (m *Mailbox[T]) Take() (waiting []T) {
	m.mu.Lock()
	defer m.mu.Unlock()
	waiting = m.waiting
	m.waiting = nil
	return waiting
}
