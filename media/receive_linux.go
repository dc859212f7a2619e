package media

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

const batchSize = 3

// batch receives all of a tick's packets in one system call, without allocating.
type batch struct {
	headers [batchSize]struct {
		unix.Msghdr
		length uint32
	}
	vectors   [batchSize]unix.Iovec
	names     [batchSize][unix.SizeofSockaddrInet6]byte
	buffers   [batchSize][maxPacket]byte
	datagrams [batchSize]datagram
}

// receive reads from a socket of the kernel.
func (b *batch) receive(s *socket) []datagram {
	for i := range b.headers {
		b.vectors[i] = unix.Iovec{Base: &b.buffers[i][0], Len: maxPacket}
		b.headers[i].Msghdr = unix.Msghdr{
			Name:    &b.names[i][0],
			Namelen: unix.SizeofSockaddrInet6,
			Iov:     &b.vectors[i],
			Iovlen:  1,
		}
	}
	n, _, errno := unix.RawSyscall6(unix.SYS_RECVMMSG, uintptr(s.fd), uintptr(unsafe.Pointer(&b.headers)), batchSize, unix.MSG_DONTWAIT, 0, 0)
	if errno != 0 {
		return nil
	}
	for i := range n {
		name := &b.names[i]
		length := b.headers[i].length
		ip := netip.AddrFrom4([4]byte(name[4:]))
		if s.ipv6 {
			ip = netip.AddrFrom16([16]byte(name[8:])).Unmap()
		}
		tooLong := b.headers[i].Flags&unix.MSG_TRUNC != 0
		if tooLong {
			length = 0
		}
		b.datagrams[i] = datagram{b.buffers[i][:length], netip.AddrPortFrom(ip, binary.BigEndian.Uint16(name[2:])), tooLong}
	}
	return b.datagrams[:n]
}
