package serial

import (
	"context"
	"slices"
	"sync"
)

// A Log is a list that only grows, and whose entries other goroutines can wait for. The
// zero value is ready for use.
type Log[T any] struct {
	mu      sync.Mutex
	entries []T
	grown   Broadcast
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

// Await calls match for each entry in order, past and future, and returns the first entry for which match is
// true. If ctx ends first, Await returns the cause.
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
