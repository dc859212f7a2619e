//go:build !linux

package media

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// destination is an address in the kernel's format. The zero value is no address.
type destination struct{ name unix.Sockaddr }

func (s *socket) destination(to netip.AddrPort) destination { return destination{s.sockaddr(to)} }

func (s *socket) sendTo(d *destination, packet []byte) bool {
	return d.name != nil && unix.Sendto(s.fd, packet, 0, d.name) == nil
}
