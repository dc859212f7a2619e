package memnet

import (
	"net"
	"net/http"
	"net/netip"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// newLoopback returns a network that has all addresses, and delivers each datagram at once.
func newLoopback() *Network {
	n := New(netip.AddrFrom4([4]byte{127, 0, 0, 1}))
	n.isLoopback = true
	return n
}

// simulations maps each test that Simulate is running to its network.
var simulations sync.Map

// DrainTime is how long Simulate lets time run on after a test. It outlasts the SIP transactions and timers of the test's last call.
const DrainTime = 70 * time.Second

// Simulate runs a test in simulated time, on a loopback network of its own. Time stands still while any
// goroutine works, so the result does not depend on the speed of the machine.
func Simulate(t *testing.T, test func(*testing.T)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		simulations.Store(t, newLoopback())
		t.Cleanup(func() {
			simulations.Delete(t)
			time.Sleep(DrainTime)
		})
		test(t)
	})
}

// Of returns the network of a test that Simulate is running. Helpers that open sockets use that network instead of the machine's.
func Of(tb testing.TB) (network *Network, isSimulated bool) {
	found, _ := simulations.Load(tb)
	network, isSimulated = found.(*Network)
	return network, isSimulated
}

// ServeHTTP serves HTTP on loopback until the test ends, and returns the server's URL.
// The server is in memory if Simulate is running the test, and otherwise on this machine.
func ServeHTTP(tb testing.TB, handler http.Handler) (url string) {
	tb.Helper()
	address := netip.MustParseAddrPort("127.0.0.1:0")
	var listener net.Listener
	var err error
	if network, isSimulated := Of(tb); isSimulated {
		listener, err = network.ListenTCP(address)
	} else {
		listener, err = net.Listen("tcp", address.String())
	}
	if err != nil {
		tb.Fatal(err)
	}
	server := &http.Server{Handler: handler}
	go func() { _ = server.Serve(listener) }() // returns when the server is closed
	tb.Cleanup(func() { _ = server.Close() })
	return "http://" + listener.Addr().String()
}
