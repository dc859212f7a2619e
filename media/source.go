package media

import (
	"net/netip"
	"slices"
	"time"
)

// How long a sender must be silent before another sender may replace it. The same SSRC from another
// port is a stream that has only moved, and needs movedAfter. Another SSRC may be left over from an
// earlier call, and needs sourceTimeout.
const (
	movedAfter    = 200 * time.Millisecond
	sourceTimeout = time.Second
)

// source decides whose RTP belongs to the call. RTP from the address in the SDP always does. While that address
// is silent, one other sender is accepted at a time, if it is on the same host or on the host that the
// signalling comes from. Until the address in the SDP has sent a packet, a sender in one of the session's Latch
// networks is accepted too.
type source struct {
	address       netip.AddrPort
	ssrc          uint32
	last          time.Time
	remoteHasSent bool // the address in the SDP has sent a packet
}

// admits reports whether a packet from this address and SSRC belongs to the call.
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

// record notes a packet that proved authentic, and reports whether its sender is new.
func (s *source) record(from netip.AddrPort, ssrc uint32, session *Session, now time.Time) (changed bool) {
	changed = from != s.address
	s.address = from
	s.ssrc = ssrc
	s.last = now
	s.remoteHasSent = s.remoteHasSent || from == session.Remote
	return changed
}

// destinations returns where to send our audio, given the present sender. also is a second address, or invalid.
func (s *source) destinations(session *Session) (to, also netip.AddrPort) {
	switch ip := s.address.Addr(); {
	case s.address == session.Remote:
		return session.Remote, also
	case ip != session.Remote.Addr() || session.latches(ip): // behind NAT
		return s.address, also
	case s.remoteHasSent: // either a NAT has moved the far end, or it has changed only the port that it sends from
		return s.address, session.Remote
	}
	return session.Remote, also // the far end has never sent from the port on which it listens
}

func (s *Session) latches(ip netip.Addr) bool {
	return slices.ContainsFunc(s.Latch, func(p netip.Prefix) bool { return p.Contains(ip) })
}
