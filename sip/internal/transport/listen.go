package transport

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

// acceptRetryDelay is the pause after Accept fails, as it does when the process has no file descriptors left.
const acceptRetryDelay = 100 * time.Millisecond

type listener struct {
	Address
	socket io.Closer
}

// Listen opens the addresses, and starts to serve them.
func (s *Sockets) Listen(addresses []Address) error {
	defer close(s.listening)
	s.startConnListener(TCP, s.sipgo.ServeTCP)
	s.startConnListener(TLS, s.sipgo.ServeTLS)
	if !slices.ContainsFunc(addresses, func(l Address) bool { return l.Protocol == UDP }) {
		// An operator may still have to be called over UDP.
		addresses = append(slices.Clip(addresses), Address{UDP, netip.AddrPortFrom(addresses[0].AddrPort.Addr(), 0)})
	}
	for _, address := range addresses {
		open := s.listenStream
		if address.Protocol == UDP {
			open = s.listenUDP
		}
		l, err := open(address)
		if err != nil {
			return fmt.Errorf("listening on %v: %w", address, err)
		}
		s.listeners = append(s.listeners, l)
	}
	return nil
}

// startConnListener has sipgo serve the connections of one protocol. It returns only when sipgo
// is accepting, because sipgo's list of ports is not safe for two listeners to join at once.
func (s *Sockets) startConnListener(protocol Protocol, serve func(net.Listener) error) {
	in := newConnListener(s.closing)
	s.connListeners[protocol] = in
	s.serving.Go(func() { _ = serve(in) })
	in.awaitAccept()
}

func (s *Sockets) listenUDP(address Address) (listener, error) {
	conn, err := s.options.Network.ListenUDP(address.AddrPort)
	if err != nil {
		return listener{}, err
	}
	reading := make(chan struct{})
	local := Address{UDP, Unmap(conn.LocalAddr().(*net.UDPAddr).AddrPort())}
	filtered := &filteredConn{conn, local, s, sync.OnceFunc(func() {
		close(reading)
		<-s.listening
	})}
	s.serving.Go(func() { _ = s.sipgo.ServeUDP(filtered) })
	<-reading // sipgo can send requests from this socket only once it has begun to read.
	return listener{local, conn}, nil
}

// filteredConn is the UDP socket that sipgo reads. It drops packets from hosts that are not admitted,
// before sipgo can remember their source, and passes all other packets through Options.Screen.
type filteredConn struct {
	net.PacketConn
	local       Address
	owner       *Sockets
	onFirstRead func()
}

func (c *filteredConn) WriteTo(data []byte, to net.Addr) (int, error) {
	if remote, ok := to.(*net.UDPAddr); ok {
		c.owner.options.Trace(data, c.local, Address{UDP, Unmap(remote.AddrPort())}, true)
	}
	return c.PacketConn.WriteTo(data, to)
}

func (c *filteredConn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	c.onFirstRead()
	for {
		n, sender, err := c.PacketConn.ReadFrom(buffer)
		if errors.Is(err, net.ErrClosed) {
			return 0, nil, err
		}
		if err != nil {
			continue
		}
		from := Address{UDP, Unmap(sender.(*net.UDPAddr).AddrPort())}
		if !c.owner.options.Admits(from.AddrPort.Addr()) {
			continue
		}
		c.owner.options.Trace(buffer[:n], c.local, from, false)
		reply := func(response []byte) { _, _ = c.WriteTo(response, sender) } // An error has the same effect as a lost packet.
		if message := c.owner.options.Screen(buffer[:n], from, reply); message != nil {
			return copy(buffer, message), sender, nil
		}
	}
}

func (s *Sockets) listenStream(address Address) (listener, error) {
	if address.Protocol == TLS && s.options.ServerTLS == nil {
		return listener{}, errors.New("TLS needs a certificate")
	}
	socket, err := s.options.Network.ListenTCP(address.AddrPort)
	if err != nil {
		return listener{}, err
	}
	s.serving.Go(func() {
		<-s.listening
		for {
			switch conn, err := socket.Accept(); {
			case errors.Is(err, net.ErrClosed):
				return
			case err != nil:
				s.options.Log.Warn("cannot accept a SIP connection", "error", err)
				time.Sleep(acceptRetryDelay)
			default:
				s.accept(conn, address.Protocol)
			}
		}
	})
	return listener{Address{address.Protocol, Unmap(socket.Addr().(*net.TCPAddr).AddrPort())}, socket}, nil
}

func (s *Sockets) accept(tcp net.Conn, transport Protocol) {
	peer := Address{transport, Unmap(tcp.RemoteAddr().(*net.TCPAddr).AddrPort())}
	if !s.options.Admits(peer.AddrPort.Addr()) || !s.countConnection(1) {
		_ = tcp.Close()
		return
	}
	conn := tcp
	if transport == TLS {
		conn = tls.Server(tcp, s.options.ServerTLS())
	}
	framed := s.frame(conn, peer)
	framed.onClose = sync.OnceFunc(func() { s.countConnection(-1) })
	s.connListeners[transport].deliver(framed)
}

// countConnection adds n to the number of accepted connections. It reports false, and changes nothing, if that would exceed the limit.
func (s *Sockets) countConnection(n int) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.connections+n > s.options.MaxConnections {
		return false
	}
	s.connections += n
	return true
}
