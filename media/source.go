package media

import (
	"net/netip"
	"slices"
	"time"
)

// sourceTimeout is how long a sender must be silent before another may take its place.
const sourceTimeout = 2 * time.Second

// source decides whose RTP belongs to the call. The address in the SDP always
// does, and once it has spoken no other. Until then the first sender counts, if
// it is on the same host or on a network that may latch.
type source struct {
	address netip.AddrPort
	last    time.Time
}

func (s *source) admits(from netip.AddrPort, session *Session, now time.Time) bool {
	switch {
	case from == s.address || from == session.Remote:
		return true
	case s.address.IsValid() && (s.address == session.Remote || now.Sub(s.last) < sourceTimeout):
		return false
	}
	return from.Addr() == session.Remote.Addr() || session.latches(from.Addr())
}

// heard records a packet that proved genuine, and reports whether our audio should now go to its sender.
func (s *source) heard(from netip.AddrPort, session *Session, now time.Time) (redirect bool) {
	redirect = from != s.address && (from == session.Remote || session.latches(from.Addr()))
	s.address, s.last = from, now
	return redirect
}

func (s *Session) latches(ip netip.Addr) bool {
	return slices.ContainsFunc(s.Latch, func(p netip.Prefix) bool { return p.Contains(ip) })
}
