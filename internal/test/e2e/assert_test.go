package e2e

import (
	"cmp"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// same checks that a value is the wanted one. Like the other checks here, it takes a name for the value, and shows the value if it fails.
func same[T comparable](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if got != want {
		tb.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func sameItems[T comparable](tb testing.TB, what string, got []T, want ...T) {
	tb.Helper()
	if !slices.Equal(got, want) {
		tb.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func above[T cmp.Ordered](tb testing.TB, what string, got, limit T) {
	tb.Helper()
	if got <= limit {
		tb.Errorf("%s: got %v, want more than %v", what, got, limit)
	}
}

func below[T cmp.Ordered](tb testing.TB, what string, got, limit T) {
	tb.Helper()
	if got >= limit {
		tb.Errorf("%s: got %v, want less than %v", what, got, limit)
	}
}

// inOrder checks that one time is before another.
func inOrder(tb testing.TB, what string, first, second time.Time) {
	tb.Helper()
	if !first.Before(second) {
		tb.Errorf("%s: got %v and then %v, want the first to be earlier", what, first, second)
	}
}

func contains(tb testing.TB, what, text string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			tb.Errorf("%s: no %q in:\n%s", what, part, text)
		}
	}
}

func lacks(tb testing.TB, what, text string, parts ...string) {
	tb.Helper()
	for _, part := range parts {
		if strings.Contains(text, part) {
			tb.Errorf("%s: unwanted %q in:\n%s", what, part, text)
		}
	}
}

func endsWith(tb testing.TB, what, text, suffix string) {
	tb.Helper()
	if !strings.HasSuffix(text, suffix) {
		tb.Errorf("%s: got %q, want it to end with %q", what, text, suffix)
	}
}

// letTimePass sleeps in simulated time, and then lets the node finish its work. It comes before a check that something has not happened.
func letTimePass(d time.Duration) {
	time.Sleep(d)
	synctest.Wait()
}
