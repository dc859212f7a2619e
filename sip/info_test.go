package sip

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/test/memnet"
)

var requestForMSD = Data{Control: &Control{RequestMSD: true}}

func TestAnINFOWaitsForTheACKButNotForLong(t *testing.T) {
	for name, acknowledges := range map[string]bool{"with an ACK": true, "without": false} {
		runSimulated(t, name, func(t *testing.T) {
			r := newRig(t, Config{})
			d := r.trunk("sip:ring@x")
			d.Request("INVITE", offer).Expect("180 INVITE")
			asked := time.Now()
			r.call().SendData(requestForMSD)
			r.call().Answer(Answer{Port: 5004})
			d.Answered()
			d.NeverWithin(firstACKTimeout/2, "INFO")
			wantWait := firstACKTimeout
			if acknowledges {
				d.Request("ACK", "")
				wantWait = time.Since(asked)
			}
			d.Reply(d.Expect("INFO").Has(t, `action="send-data"`), 200, "")
			equal(t, "the wait for the INFO", time.Since(asked), wantWait)
		})
	}
}

func TestAnINFOThatWaitsLeavesBeforeTheBYE(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		d.Request("INVITE", offer).Answered()
		r.call().SendData(requestForMSD)
		r.call().HangUp()
		bye := d.Expect("BYE")
		d.Reply(d.Expect("INFO").Has(t, "CSeq: 1 INFO"), 200, "")
		d.Reply(bye.Has(t, "CSeq: 2 BYE"), 200, "")
	})
}
