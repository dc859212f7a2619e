package sip

import (
	"slices"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// An MSD must not be lost for the way in which it came. So the data of every message in a
// dialog go to the session's owner, whatever becomes of the message, also just after the dialog's end.

// deliverData passes on the data of a message.
func (s *Session) deliverData(data Data) {
	switch {
	case data.empty() && len(data.Warnings) == 0:
	case s.state != ended:
		s.notify(Info{data})
	case s.late != nil:
		s.late(data)
	}
}

// markOvertaken marks a request's location and its MSD, if that of a later request has come already.
func (d *dialog) markOvertaken(req *wire.Request, data *Data) {
	if data.Location != nil || data.Address != "" {
		data.LocationOvertaken = d.lastLocation.record(req)
	}
	if data.MSD != nil {
		data.MSDOvertaken = d.lastMSD.record(req)
	}
}

// markReplaced marks the data of a dialog that this one has replaced. Whatever has come in this one is newer.
func (d *dialog) markReplaced(data *Data) {
	data.LocationOvertaken = !d.lastLocation.at.IsZero()
	data.MSDOvertaken = !d.lastMSD.at.IsZero()
}

// deliverLateData passes on the data of a request that is not served: an ACK, or one in a dialog that has ended.
func (s *Session) deliverLateData(req *wire.Request, data Data) {
	if dialogIDOf(req) == s.dialog.id() {
		s.dialog.markOvertaken(req, &data)
	} else {
		s.dialog.markReplaced(&data)
	}
	s.deliverData(data)
}

// deliverResponseMSD passes on the data of a response, if there is an MSD among them.
func (s *Session) deliverResponseMSD(res *wire.Response) {
	_, data := readBody(res)
	if data.MSD == nil {
		return
	}
	if header.Get(res, "Call-ID") != s.dialog.callID {
		s.dialog.markReplaced(&data)
	}
	s.deliverData(data)
}

// acknowledgementTimeout is how long a request waits for Acknowledge.
const acknowledgementTimeout = time.Second

// deferredRequest is a re-INVITE or UPDATE whose response waits for the acknowledgement of its MSD.
type deferredRequest struct {
	req *wire.Request
	tx  *wire.ServerTx
	ref string
}

func (s *Session) deferResponse(req *wire.Request, tx *wire.ServerTx, data Data) {
	deferred := &deferredRequest{req, tx, data.MSD.ID}
	s.dialog.deferred = append(s.dialog.deferred, deferred)
	s.after(acknowledgementTimeout, func() { s.respondToDeferred(deferred, Data{}) })
	s.notify(Updated{data})
}

// Acknowledge answers an Updated event. The acknowledgement goes with the 200.
func (s *Session) Acknowledge(ack Ack) {
	s.do(func() {
		if i := slices.IndexFunc(s.dialog.deferred, func(h *deferredRequest) bool { return h.ref == ack.Ref }); i >= 0 {
			s.respondToDeferred(s.dialog.deferred[i], Data{Control: &Control{Ack: &ack}})
		}
	})
}

// respondToDeferred answers a request, unless that has been done.
func (s *Session) respondToDeferred(deferred *deferredRequest, data Data) {
	if i := slices.Index(s.dialog.deferred, deferred); i >= 0 {
		s.dialog.deferred = slices.Delete(s.dialog.deferred, i, i+1)
		s.handleModification(deferred.req, deferred.tx, data)
	}
}

// formerDialog is one that has ended within the life of a transaction, so that its requests may still be on their way.
type formerDialog struct {
	session   *Session
	remoteTag string // "" for an early dialog, of which a fork has several
}

// retireDialog forgets the present dialog, but for the data of requests that come late.
func (s *Session) retireDialog() {
	a, id := s.agent, s.dialog.id()
	if placed := !s.inbound; placed || s.state == confirmed && s.late != nil {
		a.formerDialogs.Store(id, formerDialog{s, s.dialog.remote.tag})
		time.AfterFunc(wire.Timer_F, func() { a.formerDialogs.Delete(id) })
	}
	a.setDialog(id, nil)
}

// formerSession returns the session in whose former dialog a request is, or nil.
func (a *Agent) formerSession(req *wire.Request) *Session {
	found, _ := a.formerDialogs.Load(dialogIDOf(req))
	if d, ok := found.(formerDialog); ok && (d.remoteTag == "" || d.remoteTag == param(req.From().Params, "tag")) {
		return d.session
	}
	return nil
}
