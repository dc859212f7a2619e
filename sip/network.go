package sip

import (
	"context"
	"net"
	"net/netip"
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
