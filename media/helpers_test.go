package media

import (
	"testing"
)

// Helpers gives the tests of this package the helpers of memnet and testenv. They cannot import those
// packages, which import media, so memnet_test.go sets the fields from outside the package.
var Helpers struct {
	Simulate  func(*testing.T, func(*testing.T))
	NetworkOf func(testing.TB) Network // nil outside Simulate
	NeedIPv6  func(testing.TB)
}

// simulate runs a test in simulated time. The streams that the test opens are on a network in memory.
func simulate(t *testing.T, test func(*testing.T)) {
	t.Helper()
	Helpers.Simulate(t, test)
}

// onBothNetworks runs a test in memory, and again on the kernel's sockets. It is for tests that depend on
// how a socket reads and writes addresses, which the two kinds of socket implement separately.
func onBothNetworks(t *testing.T, test func(*testing.T)) {
	t.Run("memory", func(t *testing.T) { simulate(t, test) })
	t.Run("kernel", test)
}

var kernelPool = NewPool(31000, 31999)

// poolOf returns a pool on the test's network: in memory within simulate, and otherwise the kernel's.
func poolOf(tb testing.TB) *Pool {
	if network := Helpers.NetworkOf(tb); network != nil {
		return NewPoolOn(network, 31000, 31999)
	}
	return kernelPool
}
