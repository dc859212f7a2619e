package sip

import (
	"testing"
)

// The other tests use a network in memory. This test covers an agent whose Config has no Network.
func TestACallOverTheKernelsSockets(t *testing.T) {
	t.Parallel()
	for _, transport := range []Transport{UDP, TCP} {
		t.Run(string(transport), func(t *testing.T) {
			t.Parallel()
			config := Config{Listen: []Address{address(transport, loopback)}}
			caller, psap := newRig(t, config), newRig(t, config)
			msd := make([]byte, 20000) // The INVITE is far larger than sipgo's default limit for UDP.
			s := caller.dial(psap.Addresses()[0].URI("112").String(), func(i *Invitation) { i.Data.MSD = &MSD{Octets: msd} })
			next[Answered](caller)
			equal(t, "the transport", psap.call().Source.Transport, transport)
			equal(t, "the size of the MSD", len(psap.call().Data.MSD.Octets), len(msd))
			s.HangUp()
			equal(t, "the end", next[Ended](psap).Cause, HungUp)
		})
	}
}
