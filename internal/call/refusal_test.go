package call

import (
	"fmt"
	"testing"
	"time"
)

func TestAFloodOfRefusalsIsBounded(t *testing.T) {
	r, now := newRefusalLimiter(), time.Now()
	recorded := 0
	for i := range 10_000 { // a thousand a second
		if r.allow(refusalKey{callID: fmt.Sprint(i)}, now.Add(time.Duration(i)*time.Millisecond)) {
			recorded++
		}
	}
	if recorded < refusalBurst || recorded > refusalBurst+10*refusalRate || r.unrecorded.Load() != uint64(10_000-recorded) {
		t.Errorf("%d were recorded, and %d counted", recorded, r.unrecorded.Load())
	}
	crash, during := refusalKey{callID: "car", msd: "\x03"}, now.Add(10*time.Second)
	if got := fmt.Sprint(r.allow(crash, during), r.allow(crash, during), r.allow(crash, during.Add(repeatWindow))); got != "true false true" {
		t.Errorf("a call with an MSD, its repeat, and a later one: %s", got)
	}
}
