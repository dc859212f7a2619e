package media

import (
	"net/netip"
	"syscall"

	"golang.org/x/sys/unix"
)

// maxPacket is the size of the largest packet that is read: 300 ms of G.711, with the headers of SRTP.
const maxPacket = 2560

// socket is a UDP socket that never blocks. It stays outside Go's network
// poller, which would wake a goroutine for every packet: a stream is read
// once a tick, or with many others by a Poller.
type socket struct {
	fd    int
	ipv6  bool
	piped bool // the socket is one end of a pipe: it has one peer, and no address
	to    destination
	also  destination // a second destination, which gets a copy of each packet

	// virtual is used instead of fd if the socket is on a Network.
	virtual *networkSocket
}

// datagram is a received packet.
type datagram struct {
	data    []byte
	from    netip.AddrPort
	tooLong bool // the packet did not fit into the buffer, and data is empty
}

// openSocket binds a socket on network, or a socket of the kernel if network is nil.
func openSocket(network Network, local netip.AddrPort) (socket, error) {
	if network != nil {
		opened, err := network.Open(local)
		return socket{virtual: &networkSocket{Socket: opened}}, err
	}
	s := socket{ipv6: local.Addr().Is6()}
	family := unix.AF_INET
	if s.ipv6 {
		family = unix.AF_INET6
	}
	var err error
	syscall.ForkLock.RLock()
	s.fd, err = unix.Socket(family, unix.SOCK_DGRAM, 0)
	if err == nil {
		unix.CloseOnExec(s.fd)
	}
	syscall.ForkLock.RUnlock()
	if err != nil {
		return s, err
	}
	err = unix.SetNonblock(s.fd, true)
	if err == nil {
		err = unix.Bind(s.fd, s.sockaddr(local))
	}
	if err != nil {
		s.close()
		return s, err
	}
	// Ask for expedited forwarding (RFC 3246). The socket also works if the host refuses.
	const expedited = 46 << 2
	if s.ipv6 {
		_ = unix.SetsockoptInt(s.fd, unix.IPPROTO_IPV6, unix.IPV6_TCLASS, expedited)
	} else {
		_ = unix.SetsockoptInt(s.fd, unix.IPPROTO_IP, unix.IP_TOS, expedited)
	}
	return s, nil
}

func (s *socket) sockaddr(a netip.AddrPort) unix.Sockaddr {
	switch {
	case !a.IsValid():
		return nil
	case s.ipv6:
		return &unix.SockaddrInet6{Port: int(a.Port()), Addr: a.Addr().As16()}
	case a.Addr().Is4():
		return &unix.SockaddrInet4{Port: int(a.Port()), Addr: a.Addr().As4()}
	}
	return nil
}

func (s *socket) setRemote(to netip.AddrPort) { s.setRemotes(to, netip.AddrPort{}) }

func (s *socket) setRemotes(to, also netip.AddrPort) {
	if s.virtual != nil {
		s.virtual.to = to
		s.virtual.also = also
		return
	}
	s.to = s.destination(to)
	s.also = s.destination(also)
}

// send sends a packet, and reports whether it left. A packet that did not leave is treated like a
// packet lost in the network.
func (s *socket) send(packet []byte) bool {
	switch {
	case s.virtual != nil && s.piped:
		s.virtual.Send(packet, netip.AddrPort{})
		return true
	case s.virtual != nil:
		return s.virtual.send(packet)
	case s.piped:
		_, err := unix.Write(s.fd, packet)
		return err == nil
	}
	s.sendTo(&s.also, packet)
	return s.sendTo(&s.to, packet)
}

// receive returns up to batchSize waiting packets, which are valid until the batch is used again. If it returns
// fewer, no more are waiting.
func (s *socket) receive(b *batch) []datagram {
	if s.virtual != nil {
		return s.virtual.receive(b)
	}
	return b.receive(s)
}

func (s *socket) close() {
	if s.virtual != nil {
		s.virtual.Close()
		return
	}
	_ = unix.Close(s.fd)
}
