package sip

import (
	"testing"

	"example.com/psap-sip/internal/test/memnet"
)

// If sipgo finds the listener gone, it answers from a socket of the kernel, and the peer in memory gets nothing.
func TestRequestsThatArriveJustBeforeCloseAreAnsweredFromTheListener(t *testing.T) {
	const requests = 50
	memnet.Simulate(t, func(t *testing.T) {
		allRead := make(chan struct{})
		read := 0
		r := newRig(t, Config{
			Trace: func(_ []byte, _, _ Address, sent bool) {
				if sent {
					return
				}
				read++
				if read == requests+1 {
					close(allRead)
				}
			},
		})
		d := r.trunk("sip:psap.invalid")
		for range requests {
			d.Request("OPTIONS", "")
		}
		d.Send(d.Server, "\r\n") // The agent reads this keep-alive only after it has passed all requests to sipgo.
		<-allRead
		r.Close()
		for range requests {
			if from := d.Expect("200 OPTIONS").From; from != d.Server {
				t.Fatalf("a response came from %v, want %v", from, d.Server)
			}
		}
	})
}
