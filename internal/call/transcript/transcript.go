// Package transcript keeps what the people in a call type in real-time text (ITU-T T.140), and decides when to record it.
// It has no clock: time is a count of 20 ms frames.
package transcript

import (
	"strings"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/pushpull"
)

const (
	// delay is the longest that a character waits to be recorded. An event then has a word or two, and not a single key.
	delay pushpull.Frames = 50
	// MaxRecorded is how many octets of a side's text are recorded in one call: three hours of fast typing.
	MaxRecorded = 100_000

	lineSeparator = "\u2028"
	beyondLimit   = "\n[what follows is not recorded]"
)

// Side is what one side has typed. The zero value is ready for use.
type Side struct {
	cleaner    Cleaner
	all        strings.Builder
	recorded   int             // how many octets of all have been recorded
	waited     pushpull.Frames // for how long the oldest unrecorded character has waited
	overflowed bool            // MaxRecorded has been reached
}

// Typed adds text as it arrives, in the form that a Cleaner gives it.
func (s *Side) Typed(text string) {
	if s.overflowed {
		return
	}
	for _, r := range s.cleaner.Clean(text) {
		if s.all.Len() >= MaxRecorded {
			s.overflowed = true
			s.all.WriteString(beyondLimit)
			return
		}
		s.all.WriteRune(r)
	}
}

// Tick counts a frame, and returns the text that is due to be recorded: after the delay, or at the end of a line.
func (s *Side) Tick() string {
	if s.recorded == s.all.Len() {
		return ""
	}
	s.waited++
	if s.waited < delay && !strings.HasSuffix(s.all.String(), "\n") {
		return ""
	}
	return s.Flush()
}

// Flush returns all text that has yet to be recorded, with its backspaces applied.
// A backspace remains only if it erases text that has already been recorded.
func (s *Side) Flush() string {
	text := s.all.String()[s.recorded:]
	s.recorded = s.all.Len()
	s.waited = 0
	return event.ApplyBackspaces(text)
}

// InLine reports whether the side has begun a line, and has not ended it.
func (s *Side) InLine() bool { return s.all.Len() > 0 && !strings.HasSuffix(s.all.String(), "\n") }

// Replay returns all that has been typed, for a party that has just joined.
func (s *Side) Replay() string {
	return ToWire(strings.TrimLeft(event.ApplyBackspaces(s.all.String()), "\b"))
}

// ToWire replaces each "\n" in text with the line separator of T.140.
func ToWire(text string) string { return strings.ReplaceAll(text, "\n", lineSeparator) }
