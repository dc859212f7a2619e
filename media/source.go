package media

import (
	"net/netip"
	"slices"
	"time"
)

// How long a sender must be silent before another may take its place. The same
// stream from another port has only been moved. Another stream may be left over from an earlier call.
const (
	movedAfter    = 200 * time.Millisecond
	sourceTimeout = time.Second
)

// source decides whose RTP belongs to the call. The address in the SDP always
// does. While that is silent, one other sender counts at a time: on the same
// host, or on the one that the signalling comes from. Until the SDP's address
// has spoken, so does one on a network that may latch.
type source struct {
	address       netip.AddrPort
	ssrc          uint32
	last          time.Time
	remoteHasSent bool
}

func (s *source) admits(from netip.AddrPort, ssrc uint32, session *Session, now time.Time) bool {
	timeout := sourceTimeout
	if ssrc == s.ssrc {
		timeout = movedAfter
	}
	switch ip := from.Addr(); {
	case from == s.address || from == session.Remote:
		return true
	case s.address.IsValid() && now.Sub(s.last) < timeout:
		return false
	default:
		return ip == session.Remote.Addr() || ip == session.Peer || !s.remoteHasSent && session.latches(ip)
	}
}

// record records a packet that proved genuine, and reports whether its sender is a new one.
func (s *source) record(from netip.AddrPort, ssrc uint32, session *Session, now time.Time) (changed bool) {
	changed = from != s.address
	s.address = from
	s.ssrc = ssrc
	s.last = now
	s.remoteHasSent = s.remoteHasSent || from == session.Remote
	return changed
}

// destinations returns where our audio goes, given the sender.
func (s *source) destinations(session *Session) (to, also netip.AddrPort) {
	switch ip := s.address.Addr(); {
	case s.address == session.Remote:
		return session.Remote, also
	case ip != session.Remote.Addr() || session.latches(ip): // behind NAT
		return s.address, also
	case s.remoteHasSent: // either a NAT has moved it, or it only sends from another port now
		return s.address, session.Remote
	}
	return session.Remote, also // it has never sent from the port on which it listens
}

func (s *Session) latches(ip netip.Addr) bool {
	return slices.ContainsFunc(s.Latch, func(p netip.Prefix) bool { return p.Contains(ip) })
}
