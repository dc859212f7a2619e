package sip

import (
	"testing"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
)

func TestTheReasonOfABye(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, c := range []struct {
			header, want string
			normal       bool
		}{
			{"Subject: none", "", true},
			{"Reason: Q.850;cause=16", "Q.850;cause=16", true},
			{`reason: q.850 ; text="a;cause=3, b" ; CAUSE = 031`, "Q.850;cause=31", true},
			{`Reason: SIP;cause=200;text="Call completed elsewhere"`, "SIP;cause=200", true},
			{`Reason: Q.850;text="no cause"`, "", true},
			{`Reason: RELEASE_CAUSE;cause=1;text="User ends call"`, "RELEASE_CAUSE;cause=1", true},
			{"Reason: RELEASE_CAUSE;cause=3", "RELEASE_CAUSE;cause=3", false},
			{"Reason: Q.850;cause=0", "Q.850;cause=0", false},
			{"Reason: SIP;cause=16", "SIP;cause=16", false},
			{"Reason: SIP;cause=200, Q.850;cause=58", "Q.850;cause=58", false},
			{"Reason: Q.850;cause=17\r\nReason: SIP;cause=200", "Q.850;cause=17", false},
		} {
			r := newRig(t, Config{})
			pbx := siptest.UDP(t, loopback)
			r.dial(pbx.URI("operator"))
			d, _ := pbx.Accept(offer)
			d.Request("BYE", "", c.header)
			reason := next[Ended](r).Reason
			equal(t, c.header, reason.String(), c.want)
			equal(t, c.header+" is normal", reason.Normal(), c.normal)
		}
	})
}
