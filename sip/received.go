package sip

import (
	"slices"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// An MSD must not be lost because of the message that carried it. The data of every request in a dialog is therefore
// delivered to the session's owner, even if the request is rejected or arrives shortly after the dialog has ended.
// The data of a response is delivered if it includes an MSD.

// deliverData passes data to the owner: as Info while the session lasts, and to the Late function afterwards.
func (s *Session) deliverData(data Data) {
	switch {
	case data.empty() && len(data.Warnings) == 0:
	case s.state != ended:
		s.notify(Info{data})
	case s.late != nil:
		s.late(data)
	}
}

// markOvertaken marks a request's location or MSD as overtaken if a later request has already brought one.
func (d *dialog) markOvertaken(req *wire.Request, data *Data) {
	if data.Location != nil || data.Address != "" {
		data.LocationOvertaken = d.lastLocation.record(req)
	}
	if data.MSD != nil {
		data.MSDOvertaken = d.lastMSD.record(req)
	}
}

// markReplaced marks data that arrived in a dialog which d has replaced. Any location or MSD that has arrived in d is newer.
func (d *dialog) markReplaced(data *Data) {
	data.LocationOvertaken = !d.lastLocation.at.IsZero()
	data.MSDOvertaken = !d.lastMSD.at.IsZero()
}

// deliverLateData delivers the data of an ACK, or of a request in a dialog that has ended.
func (s *Session) deliverLateData(req *wire.Request, data Data) {
	if dialogIDOf(req) == s.dialog.id() {
		s.dialog.markOvertaken(req, &data)
	} else {
		s.dialog.markReplaced(&data)
	}
	s.deliverData(data)
}

// deliverResponseMSD delivers the data of a response, if that data includes an MSD.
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

// acknowledgementTimeout is how long the response to a modification waits for Session.Acknowledge.
const acknowledgementTimeout = time.Second

// deferResponse makes a modification with an MSD wait for Session.Acknowledge.
func (s *Session) deferResponse(req *wire.Request, tx *wire.ServerTx, data Data) {
	m := &modification{req: req, tx: tx, ref: data.MSD.ID}
	s.dialog.deferred = append(s.dialog.deferred, m)
	s.after(acknowledgementTimeout, func() { s.resume(&s.dialog.deferred, m) })
	s.notify(Updated{data})
}

// Acknowledge responds to the request of an [Updated] event, and sends ack in the 200. ack.Ref must be the ID
// of that event's MSD. Acknowledge does nothing if the session has already responded, as it does after 1 s.
func (s *Session) Acknowledge(ack Ack) {
	s.do(func() {
		if i := slices.IndexFunc(s.dialog.deferred, func(m *modification) bool { return m.ref == ack.Ref }); i >= 0 {
			m := s.dialog.deferred[i]
			m.data = Data{Control: &Control{Ack: &ack}}.withoutUnnamedAck()
			s.resume(&s.dialog.deferred, m)
		}
	})
}

// formerDialog is a dialog that ended less than 32 s ago, so that requests in it may still arrive.
type formerDialog struct {
	session   *Session
	remoteTag string // "" for an early dialog, which matches any tag because a fork has several
}

// retireDialog removes the current dialog from the agent. If the data of a late request could
// still be delivered, the agent keeps the dialog as a formerDialog.
func (s *Session) retireDialog() {
	a := s.agent
	id := s.dialog.id()
	wantsLateData := s.state == confirmed && s.late != nil
	if !s.inbound || wantsLateData {
		a.formerDialogs.Store(id, formerDialog{s, s.dialog.remote.tag})
		time.AfterFunc(wire.Timer_F, func() { a.formerDialogs.Delete(id) })
	}
	a.setDialog(id, nil)
}

// formerSession returns the session to whose former dialog a request belongs, or nil.
func (a *Agent) formerSession(req *wire.Request) *Session {
	found, _ := a.formerDialogs.Load(dialogIDOf(req))
	d, ok := found.(formerDialog)
	if ok && (d.remoteTag == "" || d.remoteTag == param(req.From().Params, "tag")) {
		return d.session
	}
	return nil
}
