package sip

import (
	"slices"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// A modification is a re-INVITE or an UPDATE from the far end.
type modification struct {
	req          *wire.Request
	tx           *wire.ServerTx
	data         Data   // is sent in the 200
	ref          string // the Content-ID of its MSD, while it waits for Session.Acknowledge
	waitedForACK bool
}

// handleModification responds to a re-INVITE or an UPDATE. If it rejects the request, the session stays as it was.
func (s *Session) handleModification(m *modification) {
	req, tx, data := m.req, m.tx, m.data
	offer, _ := readBody(req)
	negotiates := req.IsInvite() || len(offer) > 0
	answerIsDue := s.negotiation.awaitsAnswer && s.dialog.unacked != nil
	glare := answerIsDue || s.negotiation.awaitsAnswer && s.dialog.timer.reinviting
	switch {
	case !req.IsInvite() && s.dialler != nil && s.dialler.current != nil:
		_ = tx.Respond(s.dialler.handleUpdate(req, offer))
		return
	case negotiates && answerIsDue && !m.waitedForACK:
		s.waitForACK(m)
		return
	case negotiates && (s.state != confirmed || glare):
		_ = tx.Respond(s.newResponse(req, requestPending))
		return
	case negotiates && s.dialog.lastOffer.hasOvertaken(req): // An old offer could put the caller back on hold.
		_ = tx.Respond(s.newResponse(req, serverError))
		return
	case len(offer) > 0 && s.negotiation.applyOffer(offer) != nil:
		_ = tx.Respond(s.newResponse(req, NotAcceptable))
		return
	}
	if negotiates {
		s.dialog.lastOffer = receivedNow(req)
	}
	s.dialog.refreshTarget(req)
	s.admitDialogHosts()
	if req.IsInvite() {
		s.accept(&receivedInvite{req: req, tx: tx}, Answer{Data: data})
		return
	}
	res := s.newResponse(req, OK)
	s.addCapabilities(res)
	s.grantTimer(req, res)
	if negotiates {
		setBody(res, s.negotiation.describe(), data)
		s.publishMedia(&s.negotiation)
	} else if !data.empty() {
		setBody(res, nil, data)
	}
	_ = tx.Respond(res)
}

// dueACKTimeout is how long a modification waits for an ACK that it has overtaken.
// It is long enough for our 200 to be retransmitted once, if the ACK was lost.
const dueACKTimeout = time.Second

// waitForACK handles a modification once the ACK with the answer to our offer has arrived, or after dueACKTimeout.
// The far end has sent that ACK first, and need not try again after a 491.
func (s *Session) waitForACK(m *modification) {
	m.waitedForACK = true
	s.dialog.behindACK = append(s.dialog.behindACK, m)
	s.after(dueACKTimeout, func() { s.resume(&s.dialog.behindACK, m) })
}

// resume removes a modification from a list in which it waits, and handles it. It does nothing if the modification has left the list.
func (s *Session) resume(waiting *[]*modification, m *modification) {
	if i := slices.Index(*waiting, m); i >= 0 {
		*waiting = slices.Delete(*waiting, i, i+1)
		s.handleModification(m)
	}
}

// reinvite sends a re-INVITE with an offer, and applies the answer. It then calls done, unless the dialog has ended meanwhile.
func (s *Session) reinvite(offer []byte, done func(Status, *wire.Response)) {
	s.dialog.timer.reinviting = true
	s.send(&s.dialog, s.build(wire.INVITE, func(req *wire.Request) {
		s.addCapabilities(req)
		setBody(req, offer, Data{})
	}), 0, func(status Status, res *wire.Response) {
		s.dialog.timer.reinviting = false
		if status.isSuccess() {
			answer, _ := readBody(res)
			_ = s.applyAnswer(answer) // If the answer is unusable, the audio stays as it is.
		}
		done(status, res)
	})
}
