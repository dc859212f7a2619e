package sip

import (
	"context"
	"crypto/tls"
	"log/slog"
	"net/netip"
	"sync"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// protocol is a transport, by sipgo's name in lower case.
type protocol string

const (
	overUDP protocol = "udp"
	overTCP protocol = "tcp"
	overTLS protocol = "tls"
)

// socketAddress is one end of a flow.
type socketAddress struct {
	Protocol protocol
	AddrPort netip.AddrPort
}

func (a socketAddress) String() string { return string(a.Protocol) + "://" + a.AddrPort.String() }

// unmap returns an IPv4 address as one, also where a socket gives it in the form of IPv6.
func unmap(a netip.AddrPort) netip.AddrPort { return netip.AddrPortFrom(a.Addr().Unmap(), a.Port()) }

// socketOptions are the user agent's limits and decisions.
type socketOptions struct {
	ServerTLS, ClientTLS func() *tls.Config
	MaxConnections       int
	IdleTimeout          time.Duration

	// Admits says whether anything from a host could be heard.
	Admits func(netip.Addr) bool
	// InUse says whether an idle connection carries a call.
	InUse func(peer socketAddress) bool
	// Screen returns a message in the form for sipgo, or nil if sipgo is not to have it.
	Screen func(data []byte, from socketAddress, reply func([]byte)) []byte
	// Unreadable gets what came of a message before its stream could not be followed any further.
	Unreadable func(data []byte, from socketAddress, fault error, reply func([]byte))

	Log *slog.Logger
}

// sockets owns the listeners and connections, and hands sipgo whole messages.
type sockets struct {
	options socketOptions
	sipgo   *wire.TransportLayer
	closing context.Context

	listeners []listener
	listening chan struct{} // closed when they are complete; nothing is read before
	inlets    map[protocol]*inlet
	serving   sync.WaitGroup
	dialling  sync.Map // of a peer to a one-place channel
	streams   sync.Map // of a peer to *framedConn

	mu          sync.Mutex
	connections int // that were accepted
}

// newSockets returns those of one sipgo. They serve until closing ends.
func newSockets(closing context.Context, sipgo *wire.TransportLayer, o socketOptions) *sockets {
	return &sockets{options: o, sipgo: sipgo, closing: closing, listening: make(chan struct{}), inlets: map[protocol]*inlet{}}
}

// addresses returns those in use, in the order in which they were asked for.
func (s *sockets) addresses() (all []socketAddress) {
	for _, l := range s.listeners {
		all = append(all, l.socketAddress)
	}
	return all
}

// facing returns the best listener for a peer, and the address from which the kernel would send to it.
func (s *sockets) facing(peer socketAddress) (bound socketAddress, source netip.Addr, found bool) {
	ip := peer.AddrPort.Addr()
	source = sourceAddress(peer.AddrPort)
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
			bound = l.socketAddress
		}
	}
	canSend := peer.Protocol != overUDP || bound.Protocol == overUDP
	return bound, source, best >= 0 && canSend
}

// stopListening closes the listeners, and waits for their readers.
func (s *sockets) stopListening() {
	for _, l := range s.listeners {
		_ = l.socket.Close()
	}
	s.serving.Wait()
}
