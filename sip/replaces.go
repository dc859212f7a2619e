package sip

import (
	"net/netip"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// replaced returns the session whose dialog an INVITE names in Replaces (RFC 3891), or nil.
func (a *Agent) replaced(req *wire.Request) *Session {
	replaces := header.Get(req, "Replaces")
	if replaces == "" {
		return nil
	}
	return a.dialog(dialogID{header.Bare(replaces), header.Parameter(replaces, "to-tag")})
}

// mayReplace reports whether a request comes from the far end of the dialog that it names.
func (s *Session) mayReplace(req *wire.Request) bool {
	replaces := header.Get(req, "Replaces")
	source := addressOf(req).AddrPort.Addr()
	contact, _ := netip.ParseAddr(URI{s.dialog.target}.Host())
	switch {
	case source != s.dialog.peer.AddrPort.Addr() && source != contact:
		return false
	case s.state == confirmed:
		return header.Parameter(replaces, "from-tag") == s.dialog.remote.tag && !header.HasParameter(replaces, "early-only")
	}
	return s.state == early && s.outgoing != nil // another phone picks up the call that we are ringing
}

// replace moves the session to the dialog of a new INVITE, and ends the old one. Its owner keeps the session.
func (s *Session) replace(req *wire.Request, tx *wire.ServerTx) {
	offer, data := readBody(req)
	next, err := s.agent.dialogOf(req)
	if err != nil || len(offer) > 0 && s.negotiation.takeOffer(offer) != nil {
		_ = tx.Respond(respond(req, NotAcceptable))
		return
	}
	old, pickedUp := s.dialog, s.state == early
	if pickedUp {
		s.outgoing.cancel()
		s.dropDialler()
	} else {
		s.bye(&old)
	}
	s.retire()
	s.enter(next)
	s.negotiation.forgetKey()
	s.register()
	s.expectPeers()
	s.accept(&invite{req: req, tx: tx}, Answer{})
	s.notify(Replaced{From: URI{next.remote.uri}, Contact: URI{next.target}})
	if pickedUp {
		s.notify(Answered{Data: data, TakesData: header.Lists(req, "Recv-Info", infoPackage)})
		return
	}
	s.dialog.markOvertaken(req, &data)
	s.takeData(data)
}
