package transcript

import (
	"strings"
	"testing"
)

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
	if got := s.Replay(); got != "two\u2028hurt" {
		t.Errorf("got %q", got)
	}
}

func TestAFloodEndsInANote(t *testing.T) {
	var s Side
	s.Typed(strings.Repeat("x", 2*MaxRecorded))
	if got := s.Flush(); len(got) != MaxRecorded+len(beyondLimit) || !strings.HasSuffix(got, beyondLimit) {
		t.Errorf("%d octets were recorded", len(got))
	}
}
