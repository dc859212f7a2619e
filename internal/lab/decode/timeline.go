package decode

import (
	"fmt"
	"math"
	"slices"
	"time"
)

// Entry is one line of the timeline.
type Entry struct {
	At       time.Duration // since the file's start
	Source   string
	Text     string
	Count    int // of equal control messages in a row, and 0 for other entries
	Transfer *Transfer

	last time.Duration
}

// Label returns the text with any count.
func (e Entry) Label() string {
	if e.Count > 1 {
		return fmt.Sprintf("%s ×%d", e.Text, e.Count)
	}
	return e.Text
}

const (
	// reportDelay is how long after its beginning a signal may still be reported.
	reportDelay = 4 * time.Second
	runGap      = 1300 * time.Millisecond // two messages may be missing from a run
	maxWaiting  = 1000
	forever     = time.Duration(math.MaxInt64)
)

// timeline sorts entries, which the modems report some time after their signal began, and joins repeats.
type timeline struct {
	waiting []Entry
	report  func(Entry)
}

func (t *timeline) add(e Entry) {
	for i := len(t.waiting) - 1; i >= 0 && e.Count > 0; i-- {
		if run := &t.waiting[i]; run.Source == e.Source && run.Count > 0 {
			if run.Text != e.Text || e.At-run.last > runGap {
				break
			}
			run.Count++
			run.last = e.At
			return
		}
	}
	at := len(t.waiting)
	for at > 0 && t.waiting[at-1].At > e.At {
		at--
	}
	e.last = e.At
	t.waiting = slices.Insert(t.waiting, at, e)
}

func (t *timeline) flush(now time.Duration) {
	for len(t.waiting) > maxWaiting || len(t.waiting) > 0 && t.waiting[0].last+reportDelay < now {
		t.report(t.waiting[0])
		t.waiting = t.waiting[1:]
	}
}
