package call

import (
	"fmt"
	"log/slog"
	"runtime/debug"
	"time"

	"example.com/psap-sip/internal/event"
)

const (
	// maxLoggedPanics limits the stacks that one call writes to the log.
	maxLoggedPanics = 3
	// stallTimeout is for how long panics may keep a call from being answered, or its handover from ticking.
	stallTimeout = 5 * time.Second
)

// guard catches the panics of one call, and keeps count of them. What the call does about them is in panic.go.
type guard struct {
	log  *slog.Logger
	call event.CallID

	count       int
	latest      string
	isNew       bool      // takeNew has not returned the latest panic yet.
	lastHealthy time.Time // When the call was last able to go on.
}

// run does one piece of work, and reports whether the work ended without a panic.
func (g *guard) run(work func()) (completed bool) {
	defer g.catch()
	work()
	return true
}

// catch must be deferred.
func (g *guard) catch() {
	if value := recover(); value != nil {
		g.note(newPanicked(value))
	}
}

func newPanicked(value any) panicked { return panicked{fmt.Sprint(value), debug.Stack()} }

func (g *guard) note(p panicked) {
	g.count++
	g.latest = p.message
	g.isNew = true
	if g.count <= maxLoggedPanics {
		g.log.Error("panic in a call", "call", g.call, "panic", p.message, "stack", string(p.stack))
	}
}

// logUnlogged writes one line about the panics beyond maxLoggedPanics. It is for the end of the call.
func (g *guard) logUnlogged() {
	if g.count > maxLoggedPanics {
		g.log.Error("a call had more panics than were logged", "call", g.call, "panics", g.count, "last", g.latest)
	}
}

// takeNew returns the latest panic's message, if there has been a panic since its last call.
func (g *guard) takeNew() (message string, found bool) {
	found = g.isNew
	g.isNew = false
	return g.latest, found
}

// isStalled reports whether a call that has had a panic has been unable to go on for stallTimeout. Call it at each tick.
func (g *guard) isStalled(now time.Time, canGoOn bool) bool {
	if canGoOn || g.count == 0 || g.lastHealthy.IsZero() {
		g.lastHealthy = now
	}
	return now.Sub(g.lastHealthy) >= stallTimeout
}

// fault returns the latest panic in the words of the call's record.
func (g *guard) fault() string { return "internal fault: " + g.latest }
