package sip

import (
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// request takes a request within the dialog. Each message comes on a goroutine
// of its own, so a low CSeq proves nothing. Only an offer that another has overtaken is refused for it.
func (s *Session) request(req *wire.Request, tx *wire.ServerTx) {
	reply := func(status Status) { _ = tx.Respond(s.refusal(req, status)) }
	_, data := readBody(req)
	if !s.holdsDialogOf(req) {
		reply(noSuchDialog)
		if s.agent.formerSession(req) == s {
			s.takeLateData(req, data)
		}
		return
	}
	s.dialog.markOvertaken(req, &data)
	modifies := req.Method == wire.INVITE || req.Method == wire.UPDATE
	if modifies && data.MSD != nil && s.acknowledges && s.state == confirmed {
		s.holdForAcknowledgement(req, tx, data)
		return
	}
	s.takeData(data)
	if s.refusesRequirements(req, tx) {
		if req.Method == wire.REFER {
			s.notify(ReferRefused{badExtension, errUnknownExtension})
		}
		return
	}
	switch req.Method {
	case wire.BYE:
		reply(OK)
		if s.incoming != nil {
			s.incoming.respond(s.refusal(s.incoming.req, requestTerminated))
		} else if s.outgoing != nil {
			s.outgoing.cancel()
		}
		s.end(Ended{Cause: HungUp, Reason: reasonOf(req)})
	case wire.INVITE, wire.UPDATE:
		s.modify(req, tx, Data{})
	case wire.INFO:
		s.info(req, reply)
	case wire.REFER:
		s.refer(req, reply)
	case wire.OPTIONS:
		_ = tx.Respond(s.agent.options(req, true))
	case wire.PRACK, wire.CANCEL, wire.NOTIFY:
		reply(OK) // we send nothing that one of these could refer to, but a 481 would end the dialog
	default:
		res := s.refusal(req, notAllowed)
		header.Add(res, "Allow", allowed)
		_ = tx.Respond(res)
	}
}

// holdsDialogOf reports whether a request is in the session's present dialog, which may have changed while the request waited.
func (s *Session) holdsDialogOf(req *wire.Request) bool {
	fromPeer := s.state == early || param(req.From().Params, "tag") == s.dialog.remote.tag
	return s.state != ended && fromPeer && dialogIDOf(req) == s.dialog.id()
}

// refusesRequirements sends 420 for an extension that we lack, unless the call could depend on the request.
func (s *Session) refusesRequirements(req *wire.Request, tx *wire.ServerTx) bool {
	unknown := unknownRequirements(req)
	vital := s.called || slices.Contains([]wire.RequestMethod{wire.INVITE, wire.UPDATE, wire.BYE, wire.CANCEL}, req.Method)
	if len(unknown) == 0 || vital {
		return false
	}
	res := s.refusal(req, badExtension)
	header.Add(res, "Unsupported", strings.Join(unknown, ", "))
	_ = tx.Respond(res)
	return true
}

// modify takes a re-INVITE or an UPDATE. One that is refused leaves the session as it was. The data go with a 200.
func (s *Session) modify(req *wire.Request, tx *wire.ServerTx, data Data) {
	offer, _ := readBody(req)
	negotiates := req.IsInvite() || len(offer) > 0
	glare := s.negotiation.offering && (s.dialog.unacked != nil || s.dialog.timer.reinviting)
	switch {
	case !req.IsInvite() && s.outgoing != nil && s.outgoing.current != nil:
		_ = tx.Respond(s.outgoing.update(req, offer))
		return
	case negotiates && (s.state != confirmed || glare):
		_ = tx.Respond(s.refusal(req, requestPending))
		return
	case negotiates && s.dialog.lastOffer.hasOvertaken(req): // it could put the caller back on hold
		_ = tx.Respond(s.refusal(req, serverError))
		return
	case len(offer) > 0 && s.negotiation.takeOffer(offer) != nil:
		_ = tx.Respond(s.refusal(req, NotAcceptable))
		return
	}
	if negotiates {
		s.dialog.lastOffer = takenNow(req)
	}
	s.dialog.follow(req)
	s.expectPeers()
	if req.IsInvite() {
		s.accept(&invite{req: req, tx: tx}, Answer{Data: data})
		return
	}
	res := s.refusal(req, OK)
	s.addCapabilities(res)
	s.grantTimer(req, res)
	if negotiates {
		setBody(res, s.negotiation.describe(), data)
		s.announce(&s.negotiation)
	} else if !data.empty() {
		setBody(res, nil, data)
	}
	_ = tx.Respond(res)
}

// reinvite sends an offer. It calls done unless the dialog has ended by the response.
func (s *Session) reinvite(offer []byte, done func(Status, *wire.Response)) {
	s.dialog.timer.reinviting = true
	s.send(&s.dialog, s.build(wire.INVITE, func(req *wire.Request) {
		s.addCapabilities(req)
		setBody(req, offer, Data{})
	}), 0, func(status Status, res *wire.Response) {
		s.dialog.timer.reinviting = false
		if status.success() {
			answer, _ := readBody(res)
			_ = s.takeAnswer(answer) // without a usable one, the audio stays as it is
		}
		done(status, res)
	})
}
