package sip

import (
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// failoverTimeout applies while a name has more servers to try.
const failoverTimeout = 2 * time.Second

// dialler sends the first INVITE to each of a target's servers in turn.
type dialler struct {
	s              *Session
	invitation     Invitation
	destination    destination
	alternatives   []destination // that redirections named, still to try
	redirectCount  int           // how many they have named
	servers        []hop
	auth           []Header
	minSE          uint32 // the session interval that a 422 asked for, in seconds
	intervalRaises int    // how many have
	current        *attempt
}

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

// nextDestination tries the next address that a redirection named, or ends the session as the last one did.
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

// nextServer tries the destination's next server, if it has one.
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

// dropDialler lets go of the invitation. Its transaction keeps the dialler for 32 s more, and must not keep the session's owner.
func (s *Session) dropDialler() {
	if s.dialler != nil {
		s.dialler.invitation = Invitation{}
		s.dialler = nil
	}
}
