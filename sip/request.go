package sip

import (
	"errors"
	"slices"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/mime"
)

// handleRequest takes every request that does not repeat another. Screening has made sure of its headers.
func (a *Agent) handleRequest(req *wire.Request, tx *wire.ServerTx) {
	defer a.recoverPanic()
	tag := param(req.To().Params, "tag")
	s := a.dialog(dialogIDOf(req))
	if s == nil {
		s = a.formerSession(req)
	}
	needsDialog := slices.Contains([]wire.RequestMethod{wire.CANCEL, wire.BYE, wire.INFO, wire.UPDATE, wire.PRACK}, req.Method)
	switch {
	case req.IsAck():
		tx.Terminate()
		if s != nil {
			s.do(func() { s.handleACK(req) })
		}
	case s != nil:
		s.queue.Do(func() { s.handleRequest(req, tx) })
	case tag != "" && a.hasTrustedMSD(req):
		a.refuse(req, tx, noSuchDialog, errNoSuchDialog)
	case tag != "" || needsDialog:
		_ = tx.Respond(responseTo(req, noSuchDialog))
	case req.Method == wire.OPTIONS:
		_ = tx.Respond(a.optionsResponse(req, a.config.Ready()))
	case req.IsInvite():
		a.handleInvite(req, tx)
	default:
		res := responseTo(req, notAllowed)
		header.Add(res, "Allow", allowed)
		_ = tx.Respond(res)
	}
}

// dialogIDOf returns the dialog that a request to us names.
func dialogIDOf(req *wire.Request) dialogID {
	return dialogID{req.CallID().Value(), param(req.To().Params, "tag")}
}

// handleInvite takes an INVITE outside any dialog. One that cannot replace the dialog that it names is a call of its own.
func (a *Agent) handleInvite(req *wire.Request, tx *wire.ServerTx) {
	s := a.sessionToReplace(req)
	if s == nil {
		a.newCall(req, tx)
		return
	}
	s.queue.Do(func() {
		if s.mayReplace(req) {
			s.replace(req, tx)
		} else {
			a.newCall(req, tx)
		}
	})
}

// hasTrustedMSD tells a crash from another request in a call that has ended, which needs no second record.
func (a *Agent) hasTrustedMSD(req *wire.Request) bool {
	_, data := readBody(req)
	return data.MSD != nil && a.config.Trusted(addressOf(req).AddrPort.Addr())
}

var (
	errTooManyHops  = errors.New("its Max-Forwards is 0, so it is going round in a loop")
	errNoSuchDialog = errors.New("its To header has the tag of a call that we do not hold")
)

func (a *Agent) newCall(req *wire.Request, tx *wire.ServerTx) {
	source := addressOf(req)
	fromTag := param(req.From().Params, "tag")
	_, bodyErr := mime.DecodedBody(req)
	switch {
	case a.config.Invite == nil || !a.config.Trusted(source.AddrPort.Addr()):
		_ = tx.Respond(responseTo(req, Forbidden))
	case a.dialog(dialogID{req.CallID().Value(), fromTag}) != nil: // our own INVITE, led back to us
		_ = tx.Respond(responseTo(req, LoopDetected))
	case hopsLeft(req) == 0:
		a.refuse(req, tx, tooManyHops, errTooManyHops)
	case bodyErr != nil:
		a.refuse(req, tx, unsupportedMedia, bodyErr)
	default:
		s := a.newSession()
		s.invitation = invitationID{req.CallID().Value(), fromTag, req.CSeq().SeqNo}
		if _, merged := a.invitations.LoadOrStore(s.invitation, struct{}{}); merged {
			_ = tx.Respond(responseTo(req, LoopDetected))
			return
		}
		s.do(func() { s.handleInitialInvite(req, tx) })
	}
}

func (a *Agent) refuse(req *wire.Request, tx *wire.ServerTx, status Status, cause error) {
	res := responseTo(req, status)
	if status == unsupportedMedia {
		header.Add(res, "Accept-Encoding", mime.AcceptedEncodings)
	}
	_ = tx.Respond(res)
	in, _ := parseIncoming(req, addressOf(req))
	a.config.Refused(in, status, cause)
}

// invitationID is the same in all copies of an INVITE that has come by several paths (RFC 3261, 8.2.2.2).
type invitationID struct {
	callID, fromTag string
	sequence        uint32
}

// forgetInvitation lets a copy of the session's INVITE be a call again: at once if we did not
// take this one, as the copy is then the caller's second chance.
func (s *Session) forgetInvitation() {
	if s.invitation == (invitationID{}) {
		return
	}
	invitations, id := &s.agent.invitations, s.invitation
	if s.state != confirmed {
		invitations.Delete(id)
		return
	}
	time.AfterFunc(wire.Timer_B, func() { invitations.Delete(id) })
}

// unknownRequirements returns the extensions that a request requires and we do not have.
func unknownRequirements(req *wire.Request) []string {
	return slices.DeleteFunc(header.List(req, "Require"), func(option string) bool {
		return slices.Contains(header.Split(supported, ','), strings.ToLower(option))
	})
}

// retryAfter is short: a trunk should try another node now, and this one again soon.
const retryAfter = "5"

func (a *Agent) optionsResponse(req *wire.Request, ready bool) *wire.Response {
	if !ready {
		res := responseTo(req, Unavailable)
		header.Add(res, "Retry-After", retryAfter)
		return res
	}
	res := responseTo(req, OK)
	header.Add(res, "Allow", allowed)
	header.Add(res, "Supported", supported)
	header.Add(res, "Accept", acceptedTypes)
	return res
}
