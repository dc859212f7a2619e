package call

import (
	"time"
)

// handBackTimeout hands a call back even if the vehicle keeps the acknowledgements from finishing.
const handBackTimeout = 8 * time.Second

// handBack is the return of a call to the PBX that keeps its caller. Until our BYE
// leaves, nothing is settled: a caller who hangs up before has reached nobody.
type handBack struct {
	wanted   bool
	timedOut bool
}

func (c *call) beginHandBack() {
	if !c.handBack.wanted {
		c.handBack.wanted = true
		c.loop.After(handBackTimeout, handBackTimedOut{})
	}
}
