package recordstest

import (
	"fmt"
	"strings"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

// Same fails the test unless two values print alike. So a nil slice is the same as an empty one.
func Same[T any](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		tb.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// Await waits until a value is the Same as wanted. If that takes too long, it ends the test with the last value.
func Await[T any](tb testing.TB, what string, get func() T, want T) {
	tb.Helper()
	isSame := func(got T) bool { return fmt.Sprint(got) == fmt.Sprint(want) }
	testenv.AwaitMatch(tb, fmt.Sprintf("%s to be %+v", what, want), get, isSame)
}

// Contains fails the test unless a text contains a part.
func Contains(tb testing.TB, what, text, part string) {
	tb.Helper()
	if !strings.Contains(text, part) {
		tb.Errorf("%s: got %q, want it to contain %q", what, text, part)
	}
}
