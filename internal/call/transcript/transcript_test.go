package transcript

import (
	"strings"
	"testing"
)

// In the typed text, "|" separates the packets. In the wanted text, it separates the events.
func TestWhatIsRecorded(t *testing.T) {
	for typed, want := range map[string]string{
		"he|lp":                    "help",
		"fiee\b\bre\u2028|now":     "fire\n|now",
		"a\r|\nb\n":                "a\n|b\n",
		"ab\n|\b\bc":               "ab\n|\b\bc",
		"\x00<b>\a\u009b31mx\x1ba": "<b>x",
	} {
		var s Side
		var events []string
		record := func(text string) {
			if text != "" {
				events = append(events, text)
			}
		}
		for piece := range strings.SplitSeq(typed, "|") {
			s.Typed(piece)
			record(s.Tick())
		}
		for range delay {
			record(s.Tick())
		}
		if got := strings.Join(events, "|"); got != want {
			t.Errorf("%q: got %q, want %q", typed, got, want)
		}
	}
}

func TestALatecomerGetsTheTextAsItStands(t *testing.T) {
	var s Side
	s.Typed("\btwo\u2028hury")
	s.Flush()
	s.Typed("\bt")
	if got, want := s.Replay(), "two\u2028hurt"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAFloodEndsInANote(t *testing.T) {
	var s Side
	s.Typed(strings.Repeat("x", 2*MaxRecorded))
	got := s.Flush()
	if want := MaxRecorded + len(beyondLimit); len(got) != want {
		t.Fatalf("%d octets were recorded, want %d", len(got), want)
	}
	if end := got[MaxRecorded:]; end != beyondLimit {
		t.Errorf("the text ends with %q, want %q", end, beyondLimit)
	}
}
