package bench

import (
	"cmp"
	"math"
	"slices"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/media"
)

// MaxRoundTrip is the longest delay, there and back, that the cases allow for on a line.
const MaxRoundTrip = 2 * time.Second

// echo is what we know of how our own sound may return. Until a case has measured the line, we assume the worst.
type echo struct {
	roundTrip time.Duration // an upper limit
	level     Level         // of the loudest frame of the echo of our modem
	// lastSound has an entry for each frame that we have sent: the latest frame up to that one that was not silent, or -1.
	lastSound []int
}

func newEcho() echo { return echo{roundTrip: MaxRoundTrip, level: Level(math.Inf(1))} }

// observe takes the next frame that we send.
func (e *echo) observe(sent *media.Samples) {
	last := len(e.lastSound)
	switch {
	case *sent != media.Samples{}:
	case last == 0:
		last = -1
	default:
		last = e.lastSound[last-1]
	}
	e.lastSound = append(e.lastSound, last)
}

// ceiling returns the level up to which a received frame may be our own sound.
func (e *echo) ceiling(frame int) Level {
	const (
		headroom = 4 // 6 dB
		tail     = 100 * time.Millisecond
	)
	if len(e.lastSound) == 0 {
		return 0
	}
	last := e.lastSound[min(frame, len(e.lastSound)-1)]
	if last < 0 || timeOf(frame-last) > e.roundTrip+tail {
		return 0
	}
	return headroom * e.level
}

// RoundTrip returns an upper limit for the line's delay, there and back.
func (c *Call) RoundTrip() time.Duration { return c.echo.roundTrip }

// NoteReaction narrows RoundTrip. The other side's reaction to our messages, of which the first began at sent, has arrived at arrived.
func (c *Call) NoteReaction(sent, arrived time.Duration) {
	const quickest = 200 * time.Millisecond // No modem can react before it has heard most of a sync frame.
	if roundTrip := arrived - sent - quickest; roundTrip >= 0 {
		c.echo.roundTrip = min(c.echo.roundTrip, roundTrip)
	}
}

// MeasureEcho takes the level of the line's echo from one message's time, in which we sent messages and the other side should be mute.
func (c *Call) MeasureEcho(from time.Duration) {
	to := from + MessageTime
	if c.Listened() < to || c.LostBetween(from, to) > MessageTime/4 {
		return
	}
	byLevel := func(a, b heardFrame) int { return cmp.Compare(a.level, b.level) }
	c.echo.level = min(c.echo.level, slices.MaxFunc(c.framesBetween(from, to), byLevel).level)
}

// EchoLevel returns the most that the line returns of our modem's signal. It is infinite until it has been measured.
func (c *Call) EchoLevel() Level { return c.echo.level }

// A SoundFilter says which frames count as a sound.
type SoundFilter struct {
	Least      Level
	NotRinging bool // the ringing tone does not count
}

// Sound returns the start of the other side's first sound after since that lasts 100 ms. Our own echo never counts.
func (c *Call) Sound(since time.Duration, filter SoundFilter) (start Span, found bool) {
	const minFrames = 5
	hidden := frameAt(since) // From this frame on, the sound may have been present.
	first, run := 0, 0
	for i := hidden; i < len(c.frames); i++ {
		f, ceiling := c.frames[i], c.echo.ceiling(i)
		isLoud := f.level >= filter.Least
		switch {
		case f.lost, isLoud && f.level <= ceiling: // The frame shows nothing.
		case isLoud && (!filter.NotRinging || !c.isRinging(i)):
			if run == 0 {
				first = i
			}
			if run++; run == minFrames {
				return Span{timeOf(hidden), timeOf(first)}, true
			}
		default:
			run = 0
			hidden = i + 1
		}
	}
	return Span{}, false
}

// isRinging reports whether a frame has a ringing tone. It keeps the answer, because the test is slow and a wait asks again and again.
func (e *Listener) isRinging(frame int) bool {
	f := &e.frames[frame]
	if f.ringing == nil {
		f.ringing = new(sim.IsRinging((*media.Samples)(e.audio[frame*media.FrameSamples:])))
	}
	return *f.ringing
}
