package call

import (
	"cmp"
	"time"

	"example.com/psap-sip/internal/event"
)

// wait is the caller's wait for a person. The zero value is a wait that has not begun.
type wait struct {
	began     time.Time // It is zero before the search, and while a person has the caller.
	reachedAt time.Time // When the first operator whom the caller has heard answered or confirmed.
}

// begin starts the wait, unless it has started. A leg that answers, and is never attended, does not restart the wait.
func (w *wait) begin(now time.Time) { w.began = cmp.Or(w.began, now) }

// end says that a person attends the caller.
func (w *wait) end() { w.began = time.Time{} }

// reach says that the caller has heard a person, who has been on the leg since the given time.
func (w *wait) reach(since time.Time) { w.reachedAt = event.StoredTime(since) }

// elapsed returns how long the caller has waited, or 0 if the caller is not waiting.
func (w *wait) elapsed(now time.Time) event.Milliseconds {
	if w.began.IsZero() {
		return 0
	}
	return event.MillisecondsOf(now.Sub(w.began))
}
