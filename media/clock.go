package media

import "time"

const (
	// maxCatchUp is how many overdue frames are sent after a stall. Time beyond that is skipped.
	maxCatchUp = 25
	// clockGrain aligns all clocks to four phases, so that one wake-up of the process serves many clocks.
	clockGrain = FrameDuration / 4
)

// A Clock ticks every 20 ms without drifting. It is not safe for concurrent use.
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

// C returns the channel on which a tick is signalled. After each signal, the receiver must call
// Tick, or the clock stops.
func (c *Clock) C() <-chan time.Time { return c.timer.C }

// Tick handles a signal from C, and schedules the next. It returns the time, the number of frames that are due,
// and how late the first of those frames is. More than one frame is due after a stall, but never more than 25;
// the time beyond that is skipped.
func (c *Clock) Tick() (now time.Time, frames int, late time.Duration) {
	now = time.Now()
	late = max(now.Sub(c.next), 0)
	due := 1 + int(late/FrameDuration)
	c.next = c.next.Add(time.Duration(due) * FrameDuration)
	c.timer.Reset(c.next.Sub(now))
	return now, min(due, maxCatchUp), late
}

// Stop stops the clock. It does not close the channel.
func (c *Clock) Stop() { c.timer.Stop() }
