package testenv

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"
)

// Eventually waits until a condition is true, and ends the test if that takes too long. It is for a condition that
// has no value to show, such as an open port. The functions below show the last value that they got.
func Eventually(tb testing.TB, what string, condition func() bool) {
	tb.Helper()
	if !Poll(condition) {
		tb.Fatalf("still waiting for %s", what)
	}
}

// Poll checks a condition until it is true, and reports whether that happened within 30 s.
// The pauses grow with the wait, because a check such as an HTTP request can take as much CPU time as the shortest pause.
func Poll(condition func() bool) bool {
	const (
		timeout       = 30 * time.Second
		shortestPause = 20 * time.Millisecond
		longestPause  = 200 * time.Millisecond
	)
	began := time.Now()
	for !condition() {
		waited := time.Since(began)
		if waited > timeout {
			return false
		}
		time.Sleep(min(max(waited/4, shortestPause), longestPause))
	}
	return true
}

// AwaitMatch waits until a value matches, and returns that value. If that takes too long, it ends the test with the last value.
func AwaitMatch[T any](tb testing.TB, what string, get func() T, matches func(T) bool) T {
	tb.Helper()
	var got T
	arrived := Poll(func() bool {
		got = get()
		return matches(got)
	})
	if !arrived {
		tb.Fatalf("still waiting for %s; got %+v", what, got)
	}
	return got
}

// AwaitValue waits until a value is the wanted value.
func AwaitValue[T comparable](tb testing.TB, what string, want T, get func() T) {
	tb.Helper()
	AwaitMatch(tb, fmt.Sprintf("%s to be %v", what, want), get, func(got T) bool { return got == want })
}

// AwaitAtLeast waits until a value has reached a minimum.
func AwaitAtLeast[T cmp.Ordered](tb testing.TB, what string, least T, get func() T) {
	tb.Helper()
	AwaitMatch(tb, fmt.Sprintf("%s to be at least %v", what, least), get, func(got T) bool { return got >= least })
}

// AwaitText waits until a text contains a part, and returns that text.
func AwaitText(tb testing.TB, what, part string, get func() string) string {
	tb.Helper()
	return AwaitMatch(tb, fmt.Sprintf("%q in %s", part, what), get, func(got string) bool { return strings.Contains(got, part) })
}
