package sip

import (
	"net/netip"
	"sync"
	"time"

	wire "github.com/emiago/sipgo/sip"
	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	// maxServers limits the hosts whose messages are accepted because we have called them or registered with them.
	maxServers = 4096
	// maxDialogHosts limits the hosts that one dialog can admit at a time.
	maxDialogHosts = 16
)

// admittedHosts lists the hosts whose messages are accepted although they are neither Config.Trusted nor Config.Known.
// A caller can write any host into its headers, so a host that a dialog names is accepted only within that dialog.
type admittedHosts struct {
	servers *lru.Cache[netip.Addr, struct{}]

	mu        sync.Mutex
	inDialogs map[netip.Addr]map[string]int // counts the admissions of each host, by Call-ID
}

// admit accepts messages from ip with the given Call-ID until the returned function is called.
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

// alwaysAccepts reports whether messages from ip are processed whatever their Call-ID.
func (a *Agent) alwaysAccepts(ip netip.Addr) bool {
	if a.config.Trusted(ip) || a.config.Known(ip) {
		return true
	}
	_, called := a.admitted.servers.Get(ip)
	return called
}

// admits reports whether some message from ip could be processed. It is the check before a message is parsed.
func (a *Agent) admits(ip netip.Addr) bool {
	if a.alwaysAccepts(ip) {
		return true
	}
	a.admitted.mu.Lock()
	isInDialog := a.admitted.inDialogs[ip] != nil
	a.admitted.mu.Unlock()
	if !isInDialog {
		a.strangers.Do(func() { a.log.Info("ignoring SIP from a host that is not a trunk or a target", "host", ip) })
	}
	return isInDialog
}

// strangerLogInterval limits the log of ignored hosts. A trunk with a wrong address then shows in the log, and a scanner cannot fill it.
const strangerLogInterval = time.Minute

// accepts reports whether a message from ip with this Call-ID is processed.
func (a *Agent) accepts(ip netip.Addr, callID string) bool {
	if a.alwaysAccepts(ip) {
		return true
	}
	a.admitted.mu.Lock()
	defer a.admitted.mu.Unlock()
	return a.admitted.inDialogs[ip][callID] > 0
}

// admitDestination admits the host to which a request is about to be sent, so that its response is processed.
// Outside a dialog we chose the host, and it stays admitted. Within a dialog the far end
// may have chosen it, and it is admitted only for this Call-ID and for the length of a transaction.
func (a *Agent) admitDestination(req *wire.Request, ip netip.Addr) {
	inDialog := param(req.To().Params, "tag") != ""
	switch {
	case !inDialog:
		a.admitted.servers.Add(ip, struct{}{})
	case !a.alwaysAccepts(ip):
		revoke := a.admitted.admit(ip, req.CallID().Value())
		time.AfterFunc(wire.Timer_F, revoke)
	}
}

// admitDialogHosts admits the hosts in the dialog's target and route set, because their requests
// may bypass the first hop. It revokes the session's earlier admissions.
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
