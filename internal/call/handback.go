package call

import (
	"time"

	"example.com/psap-sip/internal/call/leg"
)

// handBackTimeout is how long a hand-back waits for a vehicle that keeps the acknowledgements from finishing.
const handBackTimeout = 8 * time.Second

// handBack is the return of a call to the PBX in front of us. The hand-back counts
// only when our BYE leaves. A caller who hangs up before that BYE has reached nobody.
type handBack struct {
	wanted   bool
	timedOut bool
}

// begin asks for the hand-back, and starts its timer the first time.
func (h *handBack) begin(loop *leg.Loop) {
	if !h.wanted {
		h.wanted = true
		loop.After(handBackTimeout, handBackTimedOut{})
	}
}
