package media

import (
	"encoding/binary"
	"net/netip"
	"unsafe"

	"golang.org/x/sys/unix"
)

// destination is an address in the kernel's format. The zero value is no address.
type destination struct {
	name [unix.SizeofSockaddrInet6]byte
	size uintptr
}

func (s *socket) destination(to netip.AddrPort) (d destination) {
	switch s.sockaddr(to).(type) {
	case *unix.SockaddrInet4:
		d.size = unix.SizeofSockaddrInet4
		binary.NativeEndian.PutUint16(d.name[:], unix.AF_INET)
		*(*[4]byte)(d.name[4:]) = to.Addr().As4()
	case *unix.SockaddrInet6:
		d.size = unix.SizeofSockaddrInet6
		binary.NativeEndian.PutUint16(d.name[:], unix.AF_INET6)
		*(*[16]byte)(d.name[8:]) = to.Addr().As16()
	}
	binary.BigEndian.PutUint16(d.name[2:], to.Port())
	return d
}

// sendTo sends a packet, and reports whether the kernel accepted it. The socket never blocks, so sendTo uses a
// raw system call. A normal call would notify Go's scheduler, and wake its monitor thread.
func (s *socket) sendTo(d *destination, packet []byte) bool {
	if d.size == 0 {
		return false
	}
	_, _, errno := unix.RawSyscall6(unix.SYS_SENDTO, uintptr(s.fd),
		uintptr(unsafe.Pointer(unsafe.SliceData(packet))), uintptr(len(packet)), 0, uintptr(unsafe.Pointer(&d.name)), d.size)
	return errno == 0
}
