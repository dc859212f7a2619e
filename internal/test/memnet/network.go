// Package memnet is a network in memory, on which a whole node runs inside testing/synctest.
//
// The node is given a [Network] in place of its machine's. The test plays everything outside: it takes
// the datagrams that the node has sent, and decides which to deliver, and when. A test that needs no such
// control calls [Simulate], and puts the node and its peers on one loopback network.
package memnet

import (
	"context"
	"net"
	"net/netip"
	"sync"
	"syscall"

	"example.com/psap-sip/media"
)

// Datagram is a UDP packet.
type Datagram struct {
	From, To netip.AddrPort
	Data     []byte
}

// Network is one host's view of the network. It is safe for concurrent use.
type Network struct {
	host       netip.Addr
	isLoopback bool

	mu        sync.Mutex
	sockets   map[netip.AddrPort]*socket
	listeners map[netip.AddrPort]*Listener
	sent      []Datagram
	lastPort  uint16
}

// firstEphemeralPort is the port above which the network chooses ports for sockets that ask for none.
const firstEphemeralPort = 40000

// New returns the network of a host.
func New(host netip.Addr) *Network {
	return &Network{
		host:      host,
		sockets:   map[netip.AddrPort]*socket{},
		listeners: map[netip.AddrPort]*Listener{},
		lastPort:  firstEphemeralPort,
	}
}

// Source implements sip.Network.
func (n *Network) Source(netip.AddrPort) netip.Addr { return n.host }

// ListenUDP implements sip.Network.
func (n *Network) ListenUDP(local netip.AddrPort) (net.PacketConn, error) {
	s, err := n.bind(local)
	if err != nil {
		return nil, err
	}
	return packetConn{s}, nil
}

// Open implements media.Network.
func (n *Network) Open(local netip.AddrPort) (media.Socket, error) {
	s, err := n.bind(local)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (n *Network) bind(local netip.AddrPort) (*socket, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	local = n.withPort(local)
	if n.sockets[local] != nil {
		return nil, syscall.EADDRINUSE
	}
	s := &socket{network: n, local: local, inbox: newInbox()}
	n.sockets[local] = s
	return s, nil
}

// withPort chooses a port for an address that has none. The caller holds n.mu.
func (n *Network) withPort(local netip.AddrPort) netip.AddrPort {
	if local.Port() != 0 {
		return local
	}
	for {
		n.lastPort++
		if chosen := netip.AddrPortFrom(local.Addr(), n.lastPort); n.sockets[chosen] == nil && n.listeners[chosen] == nil {
			return chosen
		}
	}
}

// send delivers a datagram on a loopback network. On any other network it keeps the datagram for Sent.
func (n *Network) send(d Datagram) {
	if n.isLoopback {
		n.Deliver(d)
		return
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.sent = append(n.sent, d)
}

// Pipe implements media.Network. The connection is a *Conn.
func (n *Network) Pipe() (media.Socket, net.Conn) {
	near, far := connect(netip.AddrPort{}, netip.AddrPort{})
	return pipeSocket{near}, far
}

// Sent appends to a slice the datagrams that the host has sent since the last call of Sent.
func (n *Network) Sent(to []Datagram) []Datagram {
	n.mu.Lock()
	defer n.mu.Unlock()
	to = append(to, n.sent...)
	n.sent = n.sent[:0]
	return to
}

// Deliver gives the host a datagram, and reports whether a socket was open for it.
func (n *Network) Deliver(d Datagram) bool {
	n.mu.Lock()
	s := n.sockets[d.To]
	n.mu.Unlock()
	return s != nil && s.inbox.put(d)
}

// OpenSockets returns how many UDP sockets the host has.
func (n *Network) OpenSockets() int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return len(n.sockets)
}

// ListenTCP implements sip.Network. The test may listen too, at any address.
func (n *Network) ListenTCP(local netip.AddrPort) (net.Listener, error) { return n.Listen(local) }

// Listen is like ListenTCP, but returns the concrete type.
func (n *Network) Listen(local netip.AddrPort) (*Listener, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	local = n.withPort(local)
	if n.listeners[local] != nil {
		return nil, syscall.EADDRINUSE
	}
	l := newListener(n, local)
	n.listeners[local] = l
	return l, nil
}

// DialTCP implements sip.Network. The test may dial too, from any address.
func (n *Network) DialTCP(_ context.Context, local netip.Addr, remote netip.AddrPort) (net.Conn, error) {
	conn, err := n.Dial(local, remote)
	if err != nil {
		return nil, err
	}
	return conn, nil
}

// DialContext is like DialTCP from the host's own address, in the form that an HTTP client takes. It resolves no names.
func (n *Network) DialContext(ctx context.Context, _, address string) (net.Conn, error) {
	remote, err := netip.ParseAddrPort(address)
	if err != nil {
		return nil, err
	}
	return n.DialTCP(ctx, n.host, remote)
}

// Dial is like DialTCP, but returns the concrete type.
func (n *Network) Dial(local netip.Addr, remote netip.AddrPort) (*Conn, error) {
	n.mu.Lock()
	defer n.mu.Unlock()
	ours, theirs := connect(n.withPort(netip.AddrPortFrom(local, 0)), remote)
	if l := n.listeners[remote]; l == nil || !l.offer(theirs) {
		return nil, syscall.ECONNREFUSED
	}
	return ours, nil
}
