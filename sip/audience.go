package sip

import (
	"net/netip"
	"sync"
	"time"

	wire "github.com/emiago/sipgo/sip"
	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	// maxServers bounds the hosts that are heard because we have called them or registered there.
	maxServers = 4096
	// maxGuests bounds the hosts that one dialog may name at a time.
	maxGuests = 16
)

// audience is the hosts that are heard, besides those of Config. A caller can name
// any host, so one that a dialog names is heard in that dialog alone.
type audience struct {
	servers *lru.Cache[netip.Addr, struct{}]

	mu     sync.Mutex
	guests map[netip.Addr]map[string]int // how often each is invited, by Call-ID
}

// invite lets a host be heard in a dialog until the returned function is called.
func (u *audience) invite(ip netip.Addr, callID string) (dismiss func()) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.guests[ip] == nil {
		u.guests[ip] = map[string]int{}
	}
	u.guests[ip][callID]++
	return func() {
		u.mu.Lock()
		defer u.mu.Unlock()
		u.guests[ip][callID]--
		if u.guests[ip][callID] == 0 {
			delete(u.guests[ip], callID)
		}
		if len(u.guests[ip]) == 0 {
			delete(u.guests, ip)
		}
	}
}

// always reports whether a host is heard whatever it sends.
func (a *Agent) always(ip netip.Addr) bool {
	if a.config.Trusted(ip) || a.config.Known(ip) {
		return true
	}
	_, called := a.audience.servers.Get(ip)
	return called
}

// admits reports whether anything from a host could be heard.
func (a *Agent) admits(ip netip.Addr) bool {
	if a.always(ip) {
		return true
	}
	a.audience.mu.Lock()
	defer a.audience.mu.Unlock()
	return a.audience.guests[ip] != nil
}

// hears reports whether a host's message is.
func (a *Agent) hears(ip netip.Addr, callID string) bool {
	if a.always(ip) {
		return true
	}
	a.audience.mu.Lock()
	defer a.audience.mu.Unlock()
	return a.audience.guests[ip][callID] > 0
}

// expect lets the host to which a request goes be heard: for good if we chose it, and otherwise for the transaction.
func (a *Agent) expect(req *wire.Request, ip netip.Addr) {
	switch inDialog := param(req.To().Params, "tag") != ""; {
	case !inDialog:
		a.audience.servers.Add(ip, struct{}{})
	case !a.always(ip):
		time.AfterFunc(wire.Timer_F, a.audience.invite(ip, req.CallID().Value()))
	}
}

// expectPeers lets the dialog's other addresses be heard, as their requests may bypass the first hop.
func (s *Session) expectPeers() {
	d := &s.dialog
	uris := []URI{{d.target}}
	for _, r := range d.routes {
		uris = append(uris, r.uri)
	}
	former := s.guests
	s.guests = nil
	for _, uri := range uris[:min(len(uris), maxGuests)] {
		if ip, err := netip.ParseAddr(uri.Host()); err == nil {
			s.guests = append(s.guests, s.agent.audience.invite(ip, d.callID))
		}
	}
	dismissAll(former)
}

func dismissAll(guests []func()) {
	for _, dismiss := range guests {
		dismiss()
	}
}
