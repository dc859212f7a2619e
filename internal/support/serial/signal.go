package serial

import (
	"context"
	"slices"
	"sync"
)

// Signal wakes all who wait for a change. The zero value is ready for use.
type Signal struct {
	mu   sync.Mutex
	next chan struct{}
}

// Next returns a channel that the next Raise closes. Take it before looking at what may change.
func (s *Signal) Next() <-chan struct{} {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next == nil {
		s.next = make(chan struct{})
	}
	return s.next
}

// Raise announces a change.
func (s *Signal) Raise() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.next != nil {
		close(s.next)
		s.next = nil
	}
}

// Log is a growing list that others can wait on. The zero value is ready for use.
type Log[T any] struct {
	mu      sync.Mutex
	entries []T
	grown   Signal
}

// Add appends an entry.
func (l *Log[T]) Add(entry T) {
	l.mu.Lock()
	l.entries = append(l.entries, entry)
	l.mu.Unlock()
	l.grown.Raise()
}

// All returns the entries so far.
func (l *Log[T]) All() []T {
	l.mu.Lock()
	defer l.mu.Unlock()
	return slices.Clip(l.entries)
}

// Await shows each entry, past or future, to match, and returns the first that it accepts.
func (l *Log[T]) Await(ctx context.Context, match func(T) bool) (none T, err error) {
	for seen := 0; ; {
		grown := l.grown.Next()
		for all := l.All(); seen < len(all); seen++ {
			if match(all[seen]) {
				return all[seen], nil
			}
		}
		select {
		case <-grown:
		case <-ctx.Done():
			return none, context.Cause(ctx)
		}
	}
}
