package media

import (
	"net"
	"net/netip"
)

// A Network carries the packets of a pool's streams instead of this machine's UDP, for example in a
// simulation. See [NewPoolOn].
type Network interface {
	// Open binds a socket to a local address. If the address is in use, the error must be syscall.EADDRINUSE.
	Open(local netip.AddrPort) (Socket, error)
	// Pipe returns a socket and a connection that are each other's only peer. Each read or write on the
	// connection is one packet.
	Pipe() (Socket, net.Conn)
}

// Socket is a datagram socket of a Network. None of its methods may block.
type Socket interface {
	// Send sends a packet to an address, and must not keep the packet. The socket of a
	// pipe ignores the address.
	Send(packet []byte, to netip.AddrPort)
	// Receive copies the next packet to buffer. It returns false if no packet is waiting.
	Receive(buffer []byte) (n int, from netip.AddrPort, ok bool)
	// Notify makes the socket call arrived after each packet that arrives from now on.
	// Notify(nil) stops the calls.
	Notify(arrived func())
	Close()
}

// networkSocket is a Network's socket, with the addresses to which a stream sends.
type networkSocket struct {
	Socket
	to, also netip.AddrPort
}

func (s *networkSocket) send(packet []byte) bool {
	if s.also.IsValid() {
		s.Send(packet, s.also)
	}
	if s.to.IsValid() {
		s.Send(packet, s.to)
	}
	return s.to.IsValid()
}

// receive fills a batch with waiting packets, as recvmmsg does for a socket of the kernel.
func (s *networkSocket) receive(b *batch) []datagram {
	for i := range b.datagrams {
		n, from, ok := s.Receive(b.buffers[i][:])
		if !ok {
			return b.datagrams[:i]
		}
		b.datagrams[i] = datagram{data: b.buffers[i][:n], from: from}
	}
	return b.datagrams[:]
}
