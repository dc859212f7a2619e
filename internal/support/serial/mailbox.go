package serial

import "sync"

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
