package memnet

import (
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// NewLoopback returns a network that has all addresses, and delivers each datagram at once.
func NewLoopback() *Network {
	n := New(netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	n.isLoopback = true
	return n
}

// simulations holds the network of each test that Simulate is running.
var simulations sync.Map

// lastTimer is longer than any timer that outlives a closed SIP agent.
const lastTimer = 2 * time.Minute

// Simulate runs a test in simulated time, on a loopback network of its own. Time stands still while any
// goroutine works, so the result does not depend on the speed of the machine.
func Simulate(t *testing.T, test func(*testing.T)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		simulations.Store(t, NewLoopback())
		t.Cleanup(func() {
			simulations.Delete(t)
			time.Sleep(lastTimer)
		})
		test(t)
	})
}

// Of returns the network of a test that Simulate is running. Helpers that open sockets use it in place of the machine's.
func Of(tb testing.TB) (network *Network, isSimulated bool) {
	found, _ := simulations.Load(tb)
	network, isSimulated = found.(*Network)
	return network, isSimulated
}
