// Package transport carries SIP over UDP, TCP and TLS, and cuts streams into messages.
package transport

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// Protocol is sipgo's name for a transport, in lower case.
type Protocol string

// The protocols.
const (
	UDP Protocol = "udp"
	TCP Protocol = "tcp"
	TLS Protocol = "tls"
)

// Address is one end of a flow.
type Address struct {
	Protocol Protocol
	AddrPort netip.AddrPort
}

func (a Address) String() string { return string(a.Protocol) + "://" + a.AddrPort.String() }

// Unmap converts an IPv4-mapped IPv6 address, as a socket may return it, to plain IPv4.
func Unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// Options contains the user agent's limits, and the functions through which it decides what to accept.
type Options struct {
	Network              Network // nil means this machine's own network
	ServerTLS, ClientTLS func() *tls.Config
	MaxConnections       int
	IdleTimeout          time.Duration

	// Admits reports whether some message from a host could be processed. Other hosts' packets and connections are dropped.
	Admits func(netip.Addr) bool
	// InUse reports whether an idle connection carries a call, and so must stay open.
	InUse func(peer Address) bool
	// Screen returns a received message in the form that sipgo is to get, or nil to drop the message.
	Screen func(data []byte, from Address, reply func([]byte)) []byte
	// Unreadable is called when a stream fails in the middle of a message, with the part that had arrived.
	Unreadable func(data []byte, from Address, cause error, reply func([]byte))

	// Trace is called with each message, exactly as it was received or sent.
	Trace func(data []byte, local, remote Address, sent bool)
	Log   *slog.Logger
}

// Sockets owns the listeners and connections, and hands sipgo whole messages.
type Sockets struct {
	options Options
	sipgo   *wire.TransportLayer
	closing context.Context

	listeners     []listener
	listening     chan struct{} // is closed when Listen returns; nothing is read before that
	connListeners map[Protocol]*connListener
	serving       sync.WaitGroup
	dialling      sync.Map // maps a peer's Address to a channel of capacity 1, which is the lock for dialling it
	streams       sync.Map // maps a peer's Address to its *framedConn

	mu          sync.Mutex
	connections int // the number of accepted connections that are open
}

// New returns the Sockets for one sipgo transport layer. They stop passing connections to sipgo when closing ends.
func New(closing context.Context, sipgo *wire.TransportLayer, o Options) *Sockets {
	if o.Network == nil {
		o.Network = kernel{}
	}
	return &Sockets{
		options:       o,
		sipgo:         sipgo,
		closing:       closing,
		listening:     make(chan struct{}),
		connListeners: map[Protocol]*connListener{},
	}
}

// Addresses returns the addresses of the listeners, in the order in which they were passed to Listen.
// If Listen added a UDP socket, its address is the last.
func (s *Sockets) Addresses() (all []Address) {
	for _, l := range s.listeners {
		all = append(all, l.Address)
	}
	return all
}

// ListenerFor returns the best listener for a peer, and the address from which the kernel would send to it.
func (s *Sockets) ListenerFor(peer Address) (bound Address, source netip.Addr, found bool) {
	ip := peer.AddrPort.Addr()
	source = s.options.Network.Source(peer.AddrPort)
	best := -1
	for _, l := range s.listeners {
		own := l.AddrPort.Addr()
		confinedToLoopback := own.IsLoopback() && !ip.IsLoopback()
		if own.Is4() != ip.Is4() || confinedToLoopback {
			continue
		}
		rank := 0
		if l.Protocol == peer.Protocol {
			rank += 2
		}
		if own == source || own.IsUnspecified() {
			rank++
		}
		if rank > best {
			best = rank
			bound = l.Address
		}
	}
	canSend := peer.Protocol != UDP || bound.Protocol == UDP
	return bound, source, best >= 0 && canSend
}

// StopListening closes the listeners, and waits for their readers.
func (s *Sockets) StopListening() {
	for _, l := range s.listeners {
		_ = l.socket.Close()
	}
	s.serving.Wait()
}
