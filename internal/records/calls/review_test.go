package calls

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
)

func TestWhichNotesAreRepeats(t *testing.T) {
	written := time.Unix(1_800_000_000, 0)
	review := Review{Notes: []Note{{written, "anna", "no answer"}, {written, "anna", "police told"}}}
	for _, c := range []struct {
		name, by, text string
		after          time.Duration
		want           bool
	}{
		{"sent again", "anna", "no answer", 59 * time.Second, true},
		{"a minute later", "anna", "no answer", time.Minute, false},
		{"by a colleague", "ben", "no answer", time.Second, false},
		{"in other words", "anna", "no answer yet", time.Second, false},
	} {
		note := event.Event{Type: event.Noted, Time: written.Add(c.after), By: c.by, Text: c.text}
		if got := review.IsRepeatedNote(&note); got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}
