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

// handleRequest processes every received request that is not a retransmission.
// Agent.screen has already checked that the request has Via, From, To, Call-ID and CSeq.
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

// dialogIDOf returns the ID of the dialog to which a received request belongs.
func dialogIDOf(req *wire.Request) dialogID {
	return dialogID{req.CallID().Value(), param(req.To().Params, "tag")}
}

// handleInvite processes an INVITE outside any dialog. If the INVITE has a Replaces header that cannot be honoured, it becomes a new call.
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

// hasTrustedMSD reports whether a request has an MSD and comes from a trusted host. In an unknown dialog, such a request
// may be our only sign of a crash, and must be recorded. Any other request in a call that has ended needs no second record.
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
	case a.dialog(dialogID{req.CallID().Value(), fromTag}) != nil: // Our own INVITE has been routed back to us.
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

// refuse rejects a request, and reports it to Config.Refused.
func (a *Agent) refuse(req *wire.Request, tx *wire.ServerTx, status Status, cause error) {
	res := responseTo(req, status)
	if status == unsupportedMedia {
		header.Add(res, "Accept-Encoding", mime.AcceptedEncodings)
	}
	_ = tx.Respond(res)
	in, _ := parseIncoming(req, addressOf(req))
	a.config.Refused(in, status, cause)
}

// invitationID is the same in all copies of an INVITE that arrives by several paths (RFC 3261, 8.2.2.2).
type invitationID struct {
	callID, fromTag string
	sequence        uint32
}

// forgetInvitation allows a copy of the session's INVITE to become a new call. If we answered the call, that
// takes effect after 32 s. Otherwise it takes effect at once, because the copy is then the caller's second chance.
func (s *Session) forgetInvitation() {
	if s.invitation == (invitationID{}) {
		return
	}
	invitations := &s.agent.invitations
	id := s.invitation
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

// retryAfter is the value of Retry-After in a 503, in seconds. It is short, because a trunk should try another node now, and this node again soon.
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
