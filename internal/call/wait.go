package call

import (
	"cmp"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/event"
)

// wait is the caller's wait for a person. The zero value is none.
type wait struct {
	began time.Time // zero while a person has the caller
	// shown is began while the caller is waiting, and otherwise nil.
	shown   atomic.Pointer[time.Time]
	reached bool // a person has had the caller before
}

// since returns when the wait began, or nil while the caller is not waiting. Any goroutine may call it.
func (w *wait) since() *time.Time { return w.shown.Load() }

// note keeps the wait current. A leg that answers and is never attended does not begin it anew.
func (w *wait) note(waiting bool, now time.Time) {
	switch wasWaiting := w.since() != nil; {
	case waiting == wasWaiting:
	case !waiting:
		w.shown.Store(nil)
	default:
		w.began = cmp.Or(w.began, now)
		w.shown.Store(new(w.began))
	}
}

// end takes the news that a person attends the caller, and reports whether that is the first.
func (w *wait) end() (first bool) {
	first = !w.reached
	w.began = time.Time{}
	w.reached = true
	return first
}

func (w *wait) elapsed(now time.Time) event.Milliseconds {
	if w.began.IsZero() {
		return 0
	}
	return event.In(now.Sub(w.began))
}
