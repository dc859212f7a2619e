package sip

import (
	"context"
	"net"
	"net/netip"

	"example.com/psap-sip/sip/internal/repair"
	"example.com/psap-sip/sip/internal/transport"
)

// Network carries an agent's messages in place of this machine's UDP and TCP, as in a simulation.
// The addresses of its connections must be *net.UDPAddr and *net.TCPAddr.
type Network interface {
	ListenUDP(local netip.AddrPort) (net.PacketConn, error)
	ListenTCP(local netip.AddrPort) (net.Listener, error)
	DialTCP(ctx context.Context, local netip.Addr, remote netip.AddrPort) (net.Conn, error)
	// Source returns which of our addresses faces a peer, or the zero value if none does.
	Source(peer netip.AddrPort) netip.Addr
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
		Unreadable: func(data []byte, from transport.Address, cause error, reply func([]byte)) {
			a.handleUnreadable(repair.Cut(data), publicAddress(from), cause, reply)
		},
		Trace: func(data []byte, local, remote transport.Address, sent bool) {
			a.config.Trace(data, publicAddress(local), publicAddress(remote), sent)
		},
		Log: a.log,
	}
}

// carriesCall reports whether some session's dialog began with this peer, so that the connection to the peer must stay open.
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
