package sip

import (
	"fmt"
	"slices"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// maxEarlyDialogs limits the branches of a forked INVITE that are remembered for Session.Ping.
const maxEarlyDialogs = 16

func (d *dialler) handleProvisional(try *attempt, res *wire.Response) {
	s := d.s
	tag := param(res.To().Params, "tag")
	try.hasProvisional = true
	if try.abandoned {
		d.sendCancel(try)
		return
	}
	if tag != "" && Status(res.StatusCode) != Trying {
		try.noteEarlyDialog(res)
	}
	answer, _ := readBody(res)
	if try.updated[tag] {
		answer = nil
	}
	if len(answer) > 0 {
		try.earlySDP[tag] = answer
	}
	if d.invitation.EarlyMedia && s.state == early {
		d.reportProgress(Status(res.StatusCode), answer)
	}
	if header.HasToken(res, "Require", "100rel") {
		d.sendPRACK(try, res)
	}
	if Status(res.StatusCode) != Trying && !try.rang && s.state == early {
		try.rang = true
		s.notify(Ringing{})
	}
}

// sendPRACK acknowledges a reliable provisional response (RFC 3262), unless the response is a retransmission.
func (d *dialler) sendPRACK(try *attempt, res *wire.Response) {
	tag := param(res.To().Params, "tag")
	rseq := header.Number(header.Get(res, "RSeq"))
	if rseq <= try.lastRSeq[tag] {
		return
	}
	try.lastRSeq[tag] = rseq
	branch := try.dialog.answeredBy(res)
	prack := d.s.buildEarly(wire.PRACK, func(req *wire.Request) {
		header.Add(req, "RAck", fmt.Sprintf("%d %d INVITE", rseq, try.req.CSeq().SeqNo))
	})
	d.s.send(&branch, prack, 0, nil)
}

// reportProgress notifies the owner of a provisional response and of its early media. It applies the
// answer to a copy of the negotiation, because our offer may still be sent to another server.
func (d *dialler) reportProgress(status Status, answer []byte) {
	trial := d.s.negotiation
	if len(answer) > 0 && trial.applyAnswer(answer) == nil {
		d.s.publishMedia(&trial)
	}
	d.s.notify(Progress{status})
}

// handleUpdate returns the response to an UPDATE in an early dialog (RFC 3311). A PBX sends such an UPDATE to move its early media.
func (d *dialler) handleUpdate(req *wire.Request, offer []byte) *wire.Response {
	s := d.s
	tag := param(req.From().Params, "tag")
	res := s.newResponse(req, OK)
	s.addCapabilities(res)
	if len(offer) == 0 {
		return res
	}
	trial := s.negotiation
	if trial.applyOffer(offer) != nil {
		return s.newResponse(req, NotAcceptable)
	}
	trial.key = s.negotiation.key // Our INVITE has already given this party the keys.
	trial.text.key = s.negotiation.text.key
	setBody(res, trial.describe(), Data{})
	s.negotiation.version = trial.version
	s.negotiation.ours = trial.ours
	d.current.earlySDP[tag] = offer
	d.current.updated[tag] = true
	if d.invitation.EarlyMedia {
		s.publishMedia(&trial)
	}
	return res
}

// noteEarlyDialog stores the dialog of a provisional response as the latest early dialog.
func (try *attempt) noteEarlyDialog(res *wire.Response) {
	branch := try.dialog.answeredBy(res)
	try.forgetEarlyDialog(branch.remote.tag)
	try.earlyDialogs = append(try.earlyDialogs, branch)
	try.earlyDialogs = try.earlyDialogs[max(len(try.earlyDialogs)-maxEarlyDialogs, 0):]
}

func (try *attempt) forgetEarlyDialog(tag string) {
	try.earlyDialogs = slices.DeleteFunc(try.earlyDialogs, func(d dialog) bool { return d.remote.tag == tag })
}

// buildEarly is like build, for a request in an early dialog. All early dialogs share one CSeq
// counter, so that the CSeq never decreases in whichever dialog is answered.
func (s *Session) buildEarly(method wire.RequestMethod, fill func(*wire.Request)) builder {
	return func(branch *dialog) *wire.Request {
		branch.sequence = s.dialog.sequence
		s.dialog.sequence++
		return s.build(method, fill)(branch)
	}
}
