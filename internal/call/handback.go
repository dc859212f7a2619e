package call

import (
	"time"
)

// handBackTimeout is how long a hand-back waits for a vehicle that keeps the acknowledgements from finishing.
const handBackTimeout = 8 * time.Second

// handBack is the return of a call to the PBX in front of us. The hand-back counts
// only when our BYE leaves. A caller who hangs up before that BYE has reached nobody.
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
