package sip

import (
	"fmt"
	"net/netip"
	"slices"
)

// Route is our end of the way to a peer.
type Route struct {
	Bound      netip.Addr // where to open sockets
	Advertised netip.Addr // what to tell the peer
}

// localAddresses returns the listener for a peer, and the address by which the peer knows it.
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
