package sip

import (
	"fmt"
	"net/netip"
	"slices"

	"example.com/psap-sip/sip/internal/repair"
	"example.com/psap-sip/sip/internal/transport"
)

// carriesCall reports whether a connection's peer has a dialog with us.
func (a *Agent) carriesCall(peer Address) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, s := range a.dialogs {
		if flow := s.flow.Load(); flow != nil && *flow == peer {
			return true
		}
	}
	return false
}

// Route is our end of the way to a peer.
type Route struct {
	Bound      netip.Addr // where to open sockets
	Advertised netip.Addr // what to tell the peer
}

// local returns the listener for a peer, and the address by which the peer knows it.
func (a *Agent) local(peer Address) (bound, advertised Address, err error) {
	listener, source, found := a.sockets.Facing(peer.socket())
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

func (a *Agent) socketOptions() transport.Options {
	return transport.Options{
		Network:        a.config.Network,
		ServerTLS:      a.config.ServerTLS,
		ClientTLS:      a.config.ClientTLS,
		MaxConnections: a.config.MaxConnections,
		IdleTimeout:    a.config.IdleTimeout,
		Admits:         a.admits,
		InUse:          func(peer transport.Address) bool { return a.carriesCall(publicAddress(peer)) },
		Screen: func(data []byte, from transport.Address, reply func([]byte)) []byte {
			return a.screen(data, publicAddress(from), reply)
		},
		Unreadable: func(data []byte, from transport.Address, fault error, reply func([]byte)) {
			a.unreadable(repair.Cut(data), publicAddress(from), fault, reply)
		},
		Trace: func(data []byte, local, remote transport.Address, sent bool) {
			a.config.Trace(data, publicAddress(local), publicAddress(remote), sent)
		},
		Log: a.log,
	}
}
