package serial

import "sync"

// A Mailbox is an unbounded queue of messages for a goroutine that also waits for other things in a select.
type Mailbox[T any] struct {
	mu      sync.Mutex
	waiting []T
	ready   chan struct{}
}

// NewMailbox returns an empty mailbox.
func NewMailbox[T any]() *Mailbox[T] { return &Mailbox[T]{ready: make(chan struct{}, 1)} }

// Post adds a message. It never blocks.
func (m *Mailbox[T]) Post(message T) {
	m.mu.Lock()
	m.waiting = append(m.waiting, message)
	m.mu.Unlock()
	select {
	case m.ready <- struct{}{}:
	default:
	}
}

// Ready returns a channel that receives a value after a Post. One value may stand for several messages, or for
// messages that Take has already returned.
func (m *Mailbox[T]) Ready() <-chan struct{} { return m.ready }

// Take removes all messages from the mailbox, and returns them in order.
func (m *Mailbox[T]) Take() (waiting []T) {
	m.mu.Lock()
	defer m.mu.Unlock()
	waiting = m.waiting
	m.waiting = nil
	return waiting
}
