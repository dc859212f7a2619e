package sip

import (
	"net/netip"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// sessionToReplace returns the session whose dialog an INVITE names in Replaces (RFC 3891), or nil.
func (a *Agent) sessionToReplace(req *wire.Request) *Session {
	replaces := header.Get(req, "Replaces")
	if replaces == "" {
		return nil
	}
	return a.dialog(dialogID{header.Bare(replaces), header.Parameter(replaces, "to-tag")})
}

// mayReplace reports whether an INVITE with Replaces may replace the session's dialog. The INVITE must come from the host of
// the dialog's peer or remote target. It must name the confirmed dialog exactly, or an outgoing call that is still ringing.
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
	return s.state == early && s.dialler != nil // Another phone picks up our outgoing call.
}

// replace moves the session to the dialog of a new INVITE, and ends the old dialog. The owner keeps the same Session.
func (s *Session) replace(req *wire.Request, tx *wire.ServerTx) {
	offer, data := readBody(req)
	next, err := s.agent.newInboundDialog(req)
	if err == nil && len(offer) > 0 {
		err = s.negotiation.applyOffer(offer)
	}
	if err != nil {
		_ = tx.Respond(responseTo(req, NotAcceptable))
		return
	}
	old := s.dialog
	pickedUp := s.state == early
	if pickedUp {
		s.dialler.cancel()
		s.dropDialler()
	} else {
		s.bye(&old)
	}
	s.retireDialog()
	s.enterDialog(next)
	s.negotiation.discardKeys()
	s.trackDialog()
	s.admitDialogHosts()
	s.accept(&receivedInvite{req: req, tx: tx}, Answer{})
	s.notify(Replaced{From: URI{next.remote.uri}, Contact: URI{next.target}})
	if pickedUp {
		s.notify(Answered{Data: data, TakesData: header.HasToken(req, "Recv-Info", infoPackage)})
		return
	}
	s.dialog.markOvertaken(req, &data)
	s.deliverData(data)
}
