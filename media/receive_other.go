//go:build !linux

package media

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

const batchSize = 1

// batch receives one packet at a time where there is no recvmmsg.
type batch struct {
	buffers   [batchSize][maxPacket + 1]byte
	datagrams [batchSize]datagram
}

// receive reads from a socket of the kernel.
func (b *batch) receive(s *socket) []datagram {
	buffer := b.buffers[0][:]
	n, from, err := unix.Recvfrom(s.fd, buffer, 0)
	if err != nil {
		return nil
	}
	b.datagrams[0] = datagram{data: buffer[:n%len(buffer)], tooLong: n == len(buffer)}
	switch a := from.(type) {
	case *unix.SockaddrInet4:
		b.datagrams[0].from = netip.AddrPortFrom(netip.AddrFrom4(a.Addr), uint16(a.Port))
	case *unix.SockaddrInet6:
		b.datagrams[0].from = netip.AddrPortFrom(netip.AddrFrom16(a.Addr).Unmap(), uint16(a.Port))
	}
	return b.datagrams[:]
}
