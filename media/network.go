package media

import (
	"net"
	"net/netip"
)

// Network carries the packets of a pool's streams in place of this machine's UDP, as in a simulation.
type Network interface {
	// Open binds a socket. If the address is taken, its error is syscall.EADDRINUSE.
	Open(local netip.AddrPort) (Socket, error)
	// Pipe returns a socket whose only peer is a connection, on which each read or write is one packet.
	Pipe() (Socket, net.Conn)
}

// Socket is a datagram socket of a Network. None of its methods may block.
type Socket interface {
	// Send must not keep the packet. The socket of a pipe ignores the address.
	Send(packet []byte, to netip.AddrPort)
	// Receive takes the next packet, if one is waiting.
	Receive(buffer []byte) (n int, from netip.AddrPort, ok bool)
	// Notify has arrived called after each packet that arrives from now on. A nil function ends that.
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

// receive fills a batch as the kernel would.
func (s *networkSocket) receive(b *batch) []datagram {
	for i := range b.datagrams {
		n, from, ok := s.Receive(b.buffers[i][:])
		if !ok {
			return b.datagrams[:i]
		}
		b.datagrams[i] = datagram{b.buffers[i][:n], from}
	}
	return b.datagrams[:]
}
