package bench

import "example.com/psap-sip/media"

// A Pause is a moment within an uplink at which a vehicle sends nothing, unless its microphone is open.
type Pause struct {
	Level Level
	// MayBeEcho says that our own sound may have caused the level.
	MayBeEcho bool
}

// UplinkPauses returns the pauses of the latest decoded uplink, apart from those whose audio was lost.
func (c *Call) UplinkPauses() (pauses []Pause, anyLost bool) {
	const (
		ringing  = media.FrameSamples // A codec needs the start of a pause to fall silent.
		guard    = 16                 // samples, for the filters of the line
		measured = media.FrameSamples - guard
	)
	zeros := 0
	for at := samplesIn(c.UplinkBegan()); at < min(c.uplink.lastSeen, len(c.audio)); at++ {
		if c.uplink.sample(at-c.uplink.origin) == 0 {
			zeros++
			continue
		}
		isPauseEnd := zeros >= ringing+measured
		zeros = 0
		from, to := at-guard-measured, at-guard
		switch {
		case !isPauseEnd:
		case c.LostBetween(durationOf(from-ringing), durationOf(to)+media.FrameDuration) > 0:
			anyLost = true
		default:
			level := levelOf(c.audio[from:to])
			pauses = append(pauses, Pause{level, level <= c.echo.ceiling(to/media.FrameSamples)})
		}
	}
	return pauses, anyLost
}
