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

// Protocol is a transport, by sipgo's name in lower case.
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

// Unmap returns an IPv4 address as one, also where a socket gives it in the form of IPv6.
func Unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// Options are the user agent's limits and decisions.
type Options struct {
	Network              Network // nil for this machine's
	ServerTLS, ClientTLS func() *tls.Config
	MaxConnections       int
	IdleTimeout          time.Duration

	// Admits says whether anything from a host could be heard.
	Admits func(netip.Addr) bool
	// InUse says whether an idle connection carries a call.
	InUse func(peer Address) bool
	// Screen returns a message in the form for sipgo, or nil if sipgo is not to have it.
	Screen func(data []byte, from Address, reply func([]byte)) []byte
	// Unreadable gets what came of a message before its stream could not be followed any further.
	Unreadable func(data []byte, from Address, cause error, reply func([]byte))

	// Trace gets each message, as it was received or sent.
	Trace func(data []byte, local, remote Address, sent bool)
	Log   *slog.Logger
}

// Sockets owns the listeners and connections, and hands sipgo whole messages.
type Sockets struct {
	options Options
	sipgo   *wire.TransportLayer
	closing context.Context

	listeners     []listener
	listening     chan struct{} // closed when they are complete; nothing is read before
	connListeners map[Protocol]*connListener
	serving       sync.WaitGroup
	dialling      sync.Map // of a peer to a one-place channel
	streams       sync.Map // of a peer to *framedConn

	mu          sync.Mutex
	connections int // that were accepted
}

// New returns those of one sipgo. They serve until closing ends.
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

// Addresses returns those in use, in the order in which they were asked for.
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
		if own.Is4() != ip.Is4() || own.IsLoopback() && !ip.IsLoopback() {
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
