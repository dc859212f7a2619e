package sip

import (
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// handleRequest processes a request within the dialog. sipgo handles each message on its own goroutine, so requests
// can arrive out of order, and a low CSeq is not an error. Only an offer that a later offer has overtaken is rejected.
func (s *Session) handleRequest(req *wire.Request, tx *wire.ServerTx) {
	reply := func(status Status) { _ = tx.Respond(s.newResponse(req, status)) }
	_, data := readBody(req)
	if !s.isInCurrentDialog(req) {
		reply(noSuchDialog)
		if s.agent.formerSession(req) == s {
			s.deliverLateData(req, data)
		}
		return
	}
	s.dialog.markOvertaken(req, &data)
	modifies := req.Method == wire.INVITE || req.Method == wire.UPDATE
	if modifies && data.MSD != nil && s.acknowledges && s.state == confirmed {
		s.deferResponse(req, tx, data)
		return
	}
	s.deliverData(data)
	if s.rejectUnknownExtensions(req, tx) {
		if req.Method == wire.REFER {
			s.notify(ReferRefused{badExtension, errUnknownExtension})
		}
		return
	}
	switch req.Method {
	case wire.BYE:
		reply(OK)
		if s.unanswered != nil {
			s.unanswered.respond(s.newResponse(s.unanswered.req, requestTerminated))
		} else if s.dialler != nil {
			s.dialler.cancel()
		}
		s.end(Ended{Cause: HungUp, Reason: reasonOf(req)})
	case wire.INVITE, wire.UPDATE:
		s.handleModification(&modification{req: req, tx: tx})
	case wire.INFO:
		s.handleInfo(req, reply)
	case wire.REFER:
		s.handleRefer(req, reply)
	case wire.OPTIONS:
		_ = tx.Respond(s.agent.optionsResponse(req, true))
	case wire.PRACK, wire.CANCEL, wire.NOTIFY:
		reply(OK) // These cannot refer to anything that we sent, but a 481 would end the dialog.
	default:
		res := s.newResponse(req, notAllowed)
		header.Add(res, "Allow", allowed)
		_ = tx.Respond(res)
	}
}

// isInCurrentDialog reports whether a request belongs to the session's current dialog.
// The dialog may have ended or been replaced while the request waited in the queue.
func (s *Session) isInCurrentDialog(req *wire.Request) bool {
	fromPeer := s.state == early || param(req.From().Params, "tag") == s.dialog.remote.tag
	return s.state != ended && fromPeer && dialogIDOf(req) == s.dialog.id()
}

// rejectUnknownExtensions sends 420 if a request requires an extension that we lack, and reports whether it did.
// It never rejects a request on which the call could depend: any request in an incoming call, or an INVITE, UPDATE, BYE or CANCEL.
func (s *Session) rejectUnknownExtensions(req *wire.Request, tx *wire.ServerTx) bool {
	unknown := unknownRequirements(req)
	vital := s.inbound || slices.Contains([]wire.RequestMethod{wire.INVITE, wire.UPDATE, wire.BYE, wire.CANCEL}, req.Method)
	if len(unknown) == 0 || vital {
		return false
	}
	res := s.newResponse(req, badExtension)
	header.Add(res, "Unsupported", strings.Join(unknown, ", "))
	_ = tx.Respond(res)
	return true
}
