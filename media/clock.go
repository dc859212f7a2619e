package media

import "time"

const (
	// maxCatchUp is how many overdue frames are sent after a stall. Time beyond that is skipped.
	maxCatchUp = 25
	// Clocks share four phases, so that one wake-up of the process serves many.
	clockGrain = FrameDuration / 4
)

// Clock ticks every 20 ms without drifting.
type Clock struct {
	timer *time.Timer
	next  time.Time
}

// NewClock returns a clock whose first tick comes within 5 ms.
func NewClock() *Clock {
	now := time.Now()
	wait := clockGrain - time.Duration(now.UnixNano())%clockGrain
	return &Clock{time.NewTimer(wait), now.Add(wait)}
}

// C signals a tick. The receiver must call Tick.
func (c *Clock) C() <-chan time.Time { return c.timer.C }

// Tick returns the time, how many frames are due and how late the first of them is.
func (c *Clock) Tick() (now time.Time, frames int, late time.Duration) {
	now = time.Now()
	late = max(now.Sub(c.next), 0)
	due := 1 + int(late/FrameDuration)
	c.next = c.next.Add(time.Duration(due) * FrameDuration)
	c.timer.Reset(c.next.Sub(now))
	return now, min(due, maxCatchUp), late
}

// Stop releases the clock.
func (c *Clock) Stop() { c.timer.Stop() }
