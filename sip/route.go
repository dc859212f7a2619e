package sip

import (
	"fmt"
	"net/netip"
	"slices"
)

// A Route contains our own IP addresses for the traffic with one peer. The two differ behind NAT, or if Bound is unspecified.
type Route struct {
	Bound      netip.Addr // the address on which to open sockets
	Advertised netip.Addr // the address to which the peer should send
}

// localAddresses returns the address of our listener for a peer, and the address by which the peer reaches that listener.
func (a *Agent) localAddresses(peer Address) (bound, advertised Address, err error) {
	listener, source, found := a.sockets.ListenerFor(peer.socket())
	bound = publicAddress(listener)
	if !found {
		return bound, bound, fmt.Errorf("none of the addresses that we listen on can reach %v", peer)
	}
	own := bound.AddrPort.Addr()
	switch {
	case a.isBeyondNAT(peer.AddrPort.Addr()):
		own = a.config.Advertise
	case own.IsUnspecified() && source.IsValid():
		own = source
	}
	return bound, Address{bound.Transport, netip.AddrPortFrom(own, bound.AddrPort.Port())}, nil
}

func (a *Agent) isBeyondNAT(ip netip.Addr) bool {
	nearby := slices.ContainsFunc(a.config.LocalNetworks, func(p netip.Prefix) bool { return p.Contains(ip) })
	return !nearby && a.config.Advertise.IsValid() && a.config.Advertise.Is4() == ip.Is4()
}
