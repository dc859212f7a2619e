package sip

import (
	"context"
	"net/netip"
)

// hostAddress is the last host name of an SDP that was looked up.
type hostAddress struct {
	host string
	ip   netip.Addr
}

// announce tells the owner what a negotiation has agreed on. If the SDP names
// a host, it does so again once that is looked up: no answer waits for DNS.
func (s *Session) announce(n *negotiation) {
	theirs, m := n.theirs, n.media()
	m.Peer = s.dialog.peer.AddrPort.Addr()
	s.announced = theirs
	if theirs.host == s.mediaHost.host && s.mediaHost.ip.IsValid() {
		m = theirs.sendingTo(m, s.mediaHost.ip)
	}
	s.notify(MediaChanged{m})
	if theirs.host == "" || m.Remote.IsValid() {
		return
	}
	family := network("ip", n.address)
	go func() {
		ctx, cancel := context.WithTimeout(s.agent.closing, connectTimeout)
		defer cancel()
		ips, err := s.agent.config.Resolver.LookupNetIP(ctx, family, theirs.host)
		if err != nil || len(ips) == 0 { // audio can still be taken from the peer's own address
			return
		}
		s.do(func() {
			s.mediaHost = hostAddress{theirs.host, ips[0].Unmap()}
			if s.announced == theirs {
				s.notify(MediaChanged{theirs.sendingTo(m, s.mediaHost.ip)})
			}
		})
	}()
}
