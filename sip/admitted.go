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
	// maxDialogHosts bounds the hosts that one dialog may name at a time.
	maxDialogHosts = 16
)

// admittedHosts is the hosts that are heard, besides those of Config. A caller can name
// any host, so one that a dialog names is heard in that dialog alone.
type admittedHosts struct {
	servers *lru.Cache[netip.Addr, struct{}]

	mu        sync.Mutex
	inDialogs map[netip.Addr]map[string]int // how often each is admitted, by Call-ID
}

// admit lets a host be heard in a dialog until the returned function is called.
func (h *admittedHosts) admit(ip netip.Addr, callID string) (revoke func()) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.inDialogs[ip] == nil {
		h.inDialogs[ip] = map[string]int{}
	}
	h.inDialogs[ip][callID]++
	return func() {
		h.mu.Lock()
		defer h.mu.Unlock()
		h.inDialogs[ip][callID]--
		if h.inDialogs[ip][callID] == 0 {
			delete(h.inDialogs[ip], callID)
		}
		if len(h.inDialogs[ip]) == 0 {
			delete(h.inDialogs, ip)
		}
	}
}

// alwaysAccepts reports whether a host is heard whatever it sends.
func (a *Agent) alwaysAccepts(ip netip.Addr) bool {
	if a.config.Trusted(ip) || a.config.Known(ip) {
		return true
	}
	_, called := a.admitted.servers.Get(ip)
	return called
}

// admits reports whether anything from a host could be heard.
func (a *Agent) admits(ip netip.Addr) bool {
	if a.alwaysAccepts(ip) {
		return true
	}
	a.admitted.mu.Lock()
	defer a.admitted.mu.Unlock()
	return a.admitted.inDialogs[ip] != nil
}

// accepts reports whether a host's message is.
func (a *Agent) accepts(ip netip.Addr, callID string) bool {
	if a.alwaysAccepts(ip) {
		return true
	}
	a.admitted.mu.Lock()
	defer a.admitted.mu.Unlock()
	return a.admitted.inDialogs[ip][callID] > 0
}

// admitDestination lets the host to which a request goes be heard: for good if we chose it, and otherwise for the transaction.
func (a *Agent) admitDestination(req *wire.Request, ip netip.Addr) {
	switch inDialog := param(req.To().Params, "tag") != ""; {
	case !inDialog:
		a.admitted.servers.Add(ip, struct{}{})
	case !a.alwaysAccepts(ip):
		time.AfterFunc(wire.Timer_F, a.admitted.admit(ip, req.CallID().Value()))
	}
}

// admitDialogHosts lets the dialog's other addresses be heard, as their requests may bypass the first hop.
func (s *Session) admitDialogHosts() {
	d := &s.dialog
	uris := []URI{{d.target}}
	for _, r := range d.routes {
		uris = append(uris, r.uri)
	}
	former := s.admissions
	s.admissions = nil
	for _, uri := range uris[:min(len(uris), maxDialogHosts)] {
		if ip, err := netip.ParseAddr(uri.Host()); err == nil {
			s.admissions = append(s.admissions, s.agent.admitted.admit(ip, d.callID))
		}
	}
	revokeAll(former)
}

func revokeAll(admissions []func()) {
	for _, revoke := range admissions {
		revoke()
	}
}
