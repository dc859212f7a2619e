package memnet

import (
	"bytes"
	"errors"
	"net"
	"net/netip"
	"time"
)

// socket is a UDP socket of the host. It is a media.Socket.
type socket struct {
	network *Network
	local   netip.AddrPort
	inbox   *inbox
}

func (s *socket) Send(packet []byte, to netip.AddrPort) {
	s.network.send(Datagram{s.local, to, bytes.Clone(packet)})
}

func (s *socket) Receive(buffer []byte) (n int, from netip.AddrPort, ok bool) {
	d, ok, _ := s.inbox.poll()
	return copy(buffer, d.Data), d.From, ok
}

func (s *socket) Notify(arrived func()) { s.inbox.setNotify(arrived) }

func (s *socket) Close() {
	s.inbox.close()
	s.network.mu.Lock()
	defer s.network.mu.Unlock()
	if s.network.sockets[s.local] == s {
		delete(s.network.sockets, s.local)
	}
}

// packetConn is a socket as a net.PacketConn without deadlines.
type packetConn struct{ socket *socket }

func (c packetConn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	d, err := c.socket.inbox.await()
	if err != nil {
		return 0, nil, net.ErrClosed
	}
	return copy(buffer, d.Data), net.UDPAddrFromAddrPort(d.From), nil
}

func (c packetConn) WriteTo(packet []byte, to net.Addr) (int, error) {
	if c.socket.inbox.isClosed() {
		return 0, net.ErrClosed
	}
	remote := to.(*net.UDPAddr).AddrPort()
	c.socket.Send(packet, netip.AddrPortFrom(remote.Addr().Unmap(), remote.Port()))
	return len(packet), nil
}

func (c packetConn) Close() error {
	c.socket.Close()
	return nil
}

func (c packetConn) LocalAddr() net.Addr { return net.UDPAddrFromAddrPort(c.socket.local) }

func (packetConn) SetDeadline(time.Time) error      { return errors.ErrUnsupported }
func (packetConn) SetReadDeadline(time.Time) error  { return errors.ErrUnsupported }
func (packetConn) SetWriteDeadline(time.Time) error { return errors.ErrUnsupported }

// pipeSocket is one end of a connection as a media.Socket.
type pipeSocket struct{ conn *Conn }

func (s pipeSocket) Send(packet []byte, _ netip.AddrPort) {
	_, _ = s.conn.Write(packet) // the packet is lost if the far end has closed
}

func (s pipeSocket) Receive(buffer []byte) (n int, from netip.AddrPort, ok bool) {
	packet, _ := s.conn.Poll()
	return copy(buffer, packet), from, packet != nil
}

func (s pipeSocket) Notify(arrived func()) { s.conn.in.setNotify(arrived) }

func (s pipeSocket) Close() { _ = s.conn.Close() }
