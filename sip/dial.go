package sip

import (
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// failoverTimeout limits the wait for a server's first response while the destination has more servers to try.
const failoverTimeout = 2 * time.Second

// dialler places an outgoing call. It tries each destination in turn, and for each destination each of its servers.
type dialler struct {
	s              *Session
	invitation     Invitation
	destination    destination   // the one being tried
	alternatives   []destination // destinations from redirections that have not been tried
	redirectCount  int           // the number of destinations that redirections have added in all
	servers        []hop         // the destination's servers that have not been tried
	auth           []Header      // the answers to the current server's challenges
	minSE          uint32        // the session interval that a 422 asked for, in seconds
	intervalRaises int           // the number of 422 responses that have raised minSE
	current        *attempt
}

// dial resolves a destination in the background, and then tries its first server.
func (d *dialler) dial(to destination) {
	s := d.s
	d.destination = to
	s.dialog.target = to.target.wire
	s.credentials = Credentials{}
	if strings.EqualFold(to.server.Host(), d.invitation.server().Host()) {
		s.credentials = d.invitation.Credentials
	}
	s.outbox.Do(func() {
		hops, err := s.agent.resolveServer(to.server)
		s.do(func() {
			d.servers = hops
			d.nextServer(Ended{Cause: Failed, Err: err})
		})
	})
}

// nextDestination tries the next destination from a redirection. If none is left, or if the
// last failure was a 6xx, it ends the session with that failure.
func (d *dialler) nextDestination(last Ended) {
	if len(d.alternatives) == 0 || last.Status.isGlobalFailure() {
		d.s.end(last)
		return
	}
	next := d.alternatives[0]
	d.alternatives = d.alternatives[1:]
	d.s.notify(Redirected{next.target})
	d.dial(next)
}

// nextServer sends the INVITE to the destination's next server. If none is left, it goes on to the next destination.
func (d *dialler) nextServer(last Ended) {
	s := d.s
	if len(d.servers) == 0 {
		d.nextDestination(last)
		return
	}
	s.dialog.peer = d.servers[0]
	d.servers = d.servers[1:]
	d.auth = nil
	bound, advertised, err := s.agent.localAddresses(s.dialog.peer.Address)
	if err == nil && s.negotiation.address != advertised.AddrPort.Addr() {
		s.negotiation.address = advertised.AddrPort.Addr()
		s.negotiation.bound = bound.AddrPort.Addr()
		s.negotiation.port, err = d.invitation.Port(Route{bound.AddrPort.Addr(), s.negotiation.address})
	}
	if err != nil {
		s.end(Ended{Cause: Failed, Err: err})
		return
	}
	number := d.invitation.Caller.Number
	if number == "" {
		number = "anonymous"
	}
	s.dialog.contact = advertised.URI("psap")
	s.dialog.local.uri = wire.Uri{Scheme: "sip", User: escapeUser(number), Host: s.negotiation.address.String()}
	if d.destination.target.isSIPS() && s.dialog.peer.Transport == TLS {
		s.dialog.contact = s.dialog.contact.asSIPS()
		s.dialog.local.uri.Scheme = "sips"
	}
	s.negotiation.peer = s.dialog.peer.AddrPort.Addr()
	s.negotiation.discardKeys()
	s.trackDialog()
	d.sendInvite()
}

// dropDialler detaches the dialler from the session, and clears its invitation. The INVITE's transaction refers
// to the dialler for 32 s more, and the invitation's callbacks would keep the session's owner in memory.
func (s *Session) dropDialler() {
	if s.dialler != nil {
		s.dialler.invitation = Invitation{}
		s.dialler = nil
	}
}
