package sip

import (
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

type listener struct {
	Address
	socket io.Closer
}

func (a *Agent) listen() error {
	defer close(a.listening)
	for transport, serve := range map[Transport]func(net.Listener) error{TCP: a.transport.ServeTCP, TLS: a.transport.ServeTLS} {
		in := newInlet(a.closing)
		a.inlets[transport] = in
		a.serving.Go(func() { _ = serve(in) })
		in.awaitAccept() // sipgo's list of ports is not safe for two to join at once
	}
	addresses := a.config.Listen
	if !slices.ContainsFunc(addresses, func(l Address) bool { return l.Transport == UDP }) {
		// An operator may still have to be called over UDP.
		addresses = append(slices.Clip(addresses), Address{UDP, netip.AddrPortFrom(addresses[0].AddrPort.Addr(), 0)})
	}
	for _, address := range addresses {
		open := a.listenStream
		if address.Transport == UDP {
			open = a.listenUDP
		}
		l, err := open(address)
		if err != nil {
			return fmt.Errorf("listening on %v: %w", address, err)
		}
		a.listeners = append(a.listeners, l)
	}
	return nil
}

func network(base string, ip netip.Addr) string {
	if ip.Is4() {
		return base + "4"
	}
	return base + "6"
}

func (a *Agent) listenUDP(address Address) (listener, error) {
	conn, err := net.ListenUDP(network("udp", address.AddrPort.Addr()), net.UDPAddrFromAddrPort(address.AddrPort))
	if err != nil {
		return listener{}, err
	}
	_ = conn.SetReadBuffer(4 << 20) // a pile-up's INVITEs come together; the kernel may grant less
	reading := make(chan struct{})
	filtered := &filteredConn{conn, a, sync.OnceFunc(func() {
		close(reading)
		<-a.listening
	})}
	a.serving.Go(func() { _ = a.transport.ServeUDP(filtered) })
	<-reading // only now can requests leave from this socket
	return listener{Address{UDP, unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())}, conn}, nil
}

// filteredConn drops strangers' packets before sipgo can remember their source, and screens the others.
type filteredConn struct {
	*net.UDPConn
	agent *Agent
	begin func()
}

func (c *filteredConn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	c.begin()
	for {
		n, from, err := c.ReadFromUDPAddrPort(buffer)
		if errors.Is(err, net.ErrClosed) {
			return 0, nil, err
		}
		if err != nil || !c.agent.admits(from.Addr().Unmap()) {
			continue
		}
		reply := func(response []byte) { _, _ = c.WriteToUDPAddrPort(response, from) } // like one that was lost, if it fails
		if message := c.agent.screen(buffer[:n], Address{UDP, unmap(from)}, reply); message != nil {
			return copy(buffer, message), net.UDPAddrFromAddrPort(from), nil
		}
	}
}

func (a *Agent) listenStream(address Address) (listener, error) {
	if address.Transport == TLS && a.config.ServerTLS == nil {
		return listener{}, errors.New("TLS needs a certificate")
	}
	socket, err := net.ListenTCP(network("tcp", address.AddrPort.Addr()), net.TCPAddrFromAddrPort(address.AddrPort))
	if err != nil {
		return listener{}, err
	}
	a.serving.Go(func() {
		<-a.listening
		for {
			switch conn, err := socket.AcceptTCP(); {
			case errors.Is(err, net.ErrClosed):
				return
			case err != nil:
				a.log.Warn("cannot accept a SIP connection", "error", err)
				time.Sleep(100 * time.Millisecond)
			default:
				a.accept(conn, address.Transport)
			}
		}
	})
	return listener{Address{address.Transport, unmap(socket.Addr().(*net.TCPAddr).AddrPort())}, socket}, nil
}

func (a *Agent) accept(tcp *net.TCPConn, transport Transport) {
	peer := Address{transport, unmap(tcp.RemoteAddr().(*net.TCPAddr).AddrPort())}
	if !a.admits(peer.AddrPort.Addr()) || !a.countConnection(1) {
		_ = tcp.Close()
		return
	}
	var conn net.Conn = tcp
	if transport == TLS {
		conn = tls.Server(tcp, a.config.ServerTLS())
	}
	framed := a.frame(conn, peer)
	framed.closed = sync.OnceFunc(func() { a.countConnection(-1) })
	a.inlets[transport].offer(framed)
}

func (a *Agent) countConnection(n int) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.connections+n > a.config.MaxConnections {
		return false
	}
	a.connections += n
	return true
}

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
	ip := peer.AddrPort.Addr()
	source := sourceAddress(peer.AddrPort)
	best := -1
	for _, l := range a.listeners {
		own, rank := l.AddrPort.Addr(), 0
		if own.Is4() != ip.Is4() || own.IsLoopback() && !ip.IsLoopback() {
			continue
		}
		if l.Transport == peer.Transport {
			rank += 2
		}
		if own == source || own.IsUnspecified() {
			rank++
		}
		if rank > best {
			best, bound = rank, l.Address
		}
	}
	if best < 0 || peer.Transport == UDP && bound.Transport != UDP {
		return bound, bound, fmt.Errorf("none of the addresses that we listen on can reach %v", peer)
	}
	own := bound.AddrPort.Addr()
	if nearby := slices.ContainsFunc(a.config.LocalNetworks, func(p netip.Prefix) bool { return p.Contains(ip) }); !nearby && a.config.Advertise.IsValid() && a.config.Advertise.Is4() == ip.Is4() {
		own = a.config.Advertise
	} else if own.IsUnspecified() && source.IsValid() {
		own = source
	}
	return bound, Address{bound.Transport, netip.AddrPortFrom(own, bound.AddrPort.Port())}, nil
}

// sourceAddress asks the kernel which of our addresses faces a peer. Nothing is sent.
func sourceAddress(peer netip.AddrPort) netip.Addr {
	conn, err := net.DialUDP("udp", nil, net.UDPAddrFromAddrPort(peer))
	if err != nil {
		return netip.Addr{}
	}
	defer conn.Close()
	return conn.LocalAddr().(*net.UDPAddr).AddrPort().Addr().Unmap()
}
