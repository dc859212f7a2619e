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
	Count    int // the number of equal control messages in a row; 0 for other entries
	Transfer *Transfer

	last time.Duration // when the last of the repeats began
}

// Label returns the text with any count.
func (e Entry) Label() string {
	if e.Count > 1 {
		return fmt.Sprintf("%s ×%d", e.Text, e.Count)
	}
	return e.Text
}

// size returns the length of the entry's texts, which a SIP message can make long.
func (e Entry) size() int {
	size := len(e.Source) + len(e.Text)
	if e.Transfer != nil {
		size += len(e.Transfer.Hex)
	}
	return size
}

const (
	// reportDelay is the longest time from the start of a signal until a modem reports it.
	reportDelay = 4 * time.Second
	runGap      = 1300 * time.Millisecond // two messages may be missing from a run
	maxWaiting  = 1000
	forever     = time.Duration(math.MaxInt64)
	// latest is the time of a packet whose own time is absurd. It leaves room for everything to expire before forever.
	latest = forever / 2
)

// timeline sorts entries, which the modems report some time after their signal began, and joins repeats.
type timeline struct {
	waiting []Entry
	size    int // of the waiting entries, in octets
	report  func(Entry)
}

// joinRun counts a control message as a repeat if it continues the last run from its source, and reports whether it did.
func (t *timeline) joinRun(e Entry) bool {
	for i := len(t.waiting) - 1; i >= 0; i-- {
		run := &t.waiting[i]
		if run.Source != e.Source || run.Count == 0 {
			continue
		}
		if run.Text != e.Text || e.At-run.last > runGap {
			return false
		}
		run.Count++
		run.last = e.At
		return true
	}
	return false
}

func (t *timeline) add(e Entry) {
	if e.Count > 0 && t.joinRun(e) {
		return
	}
	at := len(t.waiting)
	for at > 0 && t.waiting[at-1].At > e.At {
		at--
	}
	e.last = e.At
	t.waiting = slices.Insert(t.waiting, at, e)
	t.size += e.size()
}

// flush reports the entries that are too old to be preceded or extended by a new entry, and any beyond maxWaiting or the budget.
func (t *timeline) flush(now time.Duration) {
	for len(t.waiting) > 0 {
		isFinal := t.waiting[0].last+reportDelay < now
		if !isFinal && len(t.waiting) <= maxWaiting && t.size <= timelineBudget {
			return
		}
		t.report(t.waiting[0])
		t.size -= t.waiting[0].size()
		t.waiting[0] = Entry{}
		t.waiting = t.waiting[1:]
	}
}
