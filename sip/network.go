package sip

import (
	"example.com/psap-sip/sip/internal/repair"
	"example.com/psap-sip/sip/internal/transport"
)

// A Network opens an agent's sockets in place of this machine's UDP and TCP, as in a simulation.
// It has four methods:
//
//   - ListenUDP and ListenTCP open a socket on a local address.
//   - DialTCP connects from a local IP address to a peer.
//   - Source returns the local IP address that faces a peer, or the zero value if there is none.
//
// The sockets must report their addresses as *net.UDPAddr and *net.TCPAddr.
// See [transport.Network] for the signatures.
type Network interface {
	transport.Network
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
