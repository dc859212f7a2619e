package bench

import (
	"fmt"
	"time"
)

// A Span is a time that could not be measured exactly, because audio was lost or our own echo may have covered it.
type Span struct {
	Earliest, Latest time.Duration
}

// Exactly returns the span of a time that is known.
func Exactly(t time.Duration) Span { return Span{t, t} }

// Since returns the time from start to s.
func (s Span) Since(start Span) Span {
	return Span{s.Earliest - start.Latest, s.Latest - start.Earliest}
}

// String formats the span for the report.
func (s Span) String() string {
	const negligible = 100 * time.Millisecond
	if s.Latest-s.Earliest <= negligible {
		return Seconds(max(s.Latest, 0))
	}
	return fmt.Sprintf("%.1f to %s", max(s.Earliest, 0).Seconds(), Seconds(s.Latest))
}
