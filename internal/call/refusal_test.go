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
	crash := refusalKey{callID: "car", msd: "\x03"}
	duringFlood := now.Add(10 * time.Second)
	for _, c := range []struct {
		name string
		at   time.Time
		want bool
	}{
		{"a call with an MSD", duringFlood, true},
		{"its repeated INVITE", duringFlood, false},
		{"the same INVITE after the window", duringFlood.Add(repeatWindow), true},
	} {
		if got := r.allow(crash, c.at); got != c.want {
			t.Errorf("%s is recorded: %t, want %t", c.name, got, c.want)
		}
	}
}
