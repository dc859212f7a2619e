package server

import (
	"context"
	"errors"
	"net/netip"
	"slices"

	"example.com/psap-sip/sip"
)

var errDeaf = errors.New("it does not respond to its own OPTIONS")

// CheckAlive returns nil if the node can still handle calls. Otherwise it returns an error when ctx ends, or it blocks
// as a call would. It is for a watchdog, so it finds only what a restart can mend: a node that is full, draining or
// withdrawn is alive, and so is one whose database, disk or targets fail.
func (s *Server) CheckAlive(ctx context.Context) error {
	// Each of these takes a lock that every call needs, and that is never held during I/O.
	s.switchboard.Stats()
	s.records.Journal.Health()
	s.ports.InUse()
	s.metrics.waits.callers()

	own, hasUDP := s.ownSIPAddress()
	if !hasUDP || s.draining.Load() { // a draining node needs no new requests, and closes its sockets in the end
		return nil
	}
	if !s.hasHeardItself.Load() {
		s.awaitFirstResponse(ctx, own)
		return nil
	}
	if !s.agent.Reaches(ctx, own.URI("")) && !s.draining.Load() {
		return errDeaf
	}
	return nil
}

// awaitFirstResponse finds out whether the node's OPTIONS to itself can be used as a check. A firewall may drop them,
// and silence then says nothing about the node.
func (s *Server) awaitFirstResponse(ctx context.Context, own sip.Address) {
	if s.agent.Reaches(ctx, own.URI("")) {
		s.hasHeardItself.Store(true)
		return
	}
	s.warnOfFirewall.Do(func() {
		s.options.Log.Warn("the watchdog cannot check SIP, as the node gets no response from itself; let the firewall pass loopback", "address", own)
	})
}

// ownSIPAddress returns an address at which the node reaches its own SIP listener for UDP.
// TCP and TLS are no use for a check, because a busy node may have no connection to spare.
func (s *Server) ownSIPAddress() (own sip.Address, found bool) {
	listeners := s.SIP()
	i := slices.IndexFunc(listeners, func(a sip.Address) bool { return a.Transport == sip.UDP })
	if i < 0 {
		return own, false
	}
	own = listeners[i]
	switch own.AddrPort.Addr() {
	case netip.IPv4Unspecified():
		own.AddrPort = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), own.AddrPort.Port())
	case netip.IPv6Unspecified():
		own.AddrPort = netip.AddrPortFrom(netip.IPv6Loopback(), own.AddrPort.Port())
	}
	return own, true
}
