package sip

import (
	"fmt"
	"net/netip"
	"slices"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// receivedInvite is an INVITE or re-INVITE from the far end, with its transaction.
type receivedInvite struct {
	req             *wire.Request
	tx              *wire.ServerTx
	initial         bool // it began the session
	retransmitTimer *time.Timer
	stopped         chan struct{} // is closed when the retransmission of the 200 stops
}

// respond sends a response. It ignores an error, which has the same effect as a lost packet.
func (in *receivedInvite) respond(res *wire.Response) { _ = in.tx.Respond(res) }

// responseTo returns a response without a body. Within a session, use Session.newResponse.
func responseTo(req *wire.Request, status Status) *wire.Response {
	return wire.NewResponseFromRequest(req, int(status), status.phrase(), nil)
}

// An Answer contains the options of [Session.Answer].
type Answer struct {
	// Port is the local RTP port for audio.
	Port uint16
	// Data is sent in the body of the 200. An [Ack] whose Ref is empty is left out.
	Data Data
	// TakesData announces, in Recv-Info, that we accept the eCall INFO package.
	TakesData bool
	// Referable allows the caller to transfer the call. See [Referred].
	Referable bool
	// Headers are added to the 200.
	Headers []Header
	// Credentials answer digest challenges to our requests within the call. They are used
	// only for the host that sent the INVITE, and for the hosts in Realm.
	Credentials Credentials
	Realm       []netip.Prefix
	// TextPort opens the port for real-time text. If nil, text is declined, also when it is offered later in the call.
	TextPort TextPort
	// Acknowledges says that the owner calls [Session.Acknowledge]. An MSD in a re-INVITE or
	// an UPDATE is then delivered as [Updated] instead of [Info].
	Acknowledges bool
	// Late, if not nil, is called with any data that arrives within 32 s after the session has ended. Late must not block.
	Late func(Data)
}

// Ring sends 180 Ringing. It does nothing unless the session is an incoming call that has not been answered.
func (s *Session) Ring() {
	s.do(func() {
		if s.unanswered != nil {
			res := s.newResponse(s.unanswered.req, ringing)
			s.dialog.addContact(res)
			s.unanswered.respond(res)
		}
	})
}

// Answer accepts an incoming call with 200 OK. It does nothing if the call has been answered or has ended.
// The owner should start the audio when it receives [MediaChanged], without waiting for the ACK.
func (s *Session) Answer(answer Answer) {
	s.do(func() {
		if in := s.unanswered; in != nil {
			s.unanswered = nil
			s.state = confirmed
			s.negotiation.port = answer.Port
			s.negotiation.text.port = answer.TextPort
			s.takesData = answer.TakesData
			s.referable = answer.Referable
			s.acknowledges = answer.Acknowledges
			s.late = answer.Late
			s.credentials = answer.Credentials
			s.realm = answer.Realm
			answer.Data = answer.Data.withoutUnnamedAck()
			s.accept(in, answer)
		}
	})
}

// Reject refuses an incoming call with the given status, and ends the session. It does nothing if the
// call has been answered or has ended. A response with the status [Unavailable] has a Retry-After header.
func (s *Session) Reject(status Status) { s.RejectWith(status, Data{}) }

// RejectWith is like [Session.Reject], but also sends data in the response, such as the acknowledgement of an MSD that has been stored.
func (s *Session) RejectWith(status Status, data Data) {
	s.do(func() {
		if s.unanswered == nil {
			return
		}
		res := s.newResponse(s.unanswered.req, status)
		if !data.empty() {
			setBody(res, nil, data)
		}
		s.unanswered.respond(res)
		s.end(Ended{Cause: Closed})
	})
}

// newResponse returns a response without a body, with the dialog's local tag and the headers that the status calls for.
func (s *Session) newResponse(req *wire.Request, status Status) *wire.Response {
	res := responseTo(req, status)
	res.To().Params.Add("tag", s.dialog.local.tag)
	header.Add(res, "Server", s.agent.config.UserAgent)
	switch status {
	case Unavailable:
		header.Add(res, "Retry-After", retryAfter)
	case NotAcceptable:
		header.Add(res, "Warning", fmt.Sprintf(`305 %s "Offer %v over RTP/AVP or RTP/SAVP"`, s.agent.config.UserAgent, s.negotiation.codecs))
	default:
	}
	return res
}

// addCapabilities adds Contact and the headers that list what we support. Every message that begins or refreshes the session needs them.
func (s *Session) addCapabilities(m wire.Message) {
	s.dialog.addContact(m)
	header.Add(m, "Allow", allowed)
	header.Add(m, "Supported", supported)
	if s.takesData {
		header.Add(m, "Recv-Info", infoPackage)
		header.Add(m, "Accept", acceptedTypes)
	}
}

// accept sends the 200 for an INVITE, and retransmits it until the ACK arrives.
// The 200 carries our SDP answer, or our offer if the INVITE had none.
func (s *Session) accept(in *receivedInvite, answer Answer) {
	res := s.newResponse(in.req, OK)
	s.addCapabilities(res)
	s.grantTimer(in.req, res)
	addOwnerHeaders(res, answer.Headers)
	answering := s.negotiation.owesAnswer
	if !answering { // Another party may answer our offer, and must not learn the old keys.
		s.negotiation.discardKeys()
	}
	setBody(res, s.negotiation.describe(), answer.Data)
	if in.tx.Err() == nil {
		in.respond(res)
	}
	if answering {
		s.publishMedia(&s.negotiation)
	}
	s.stopRetransmitting()
	s.dialog.unacked = in
	s.retransmit200(in, res, wire.T1, time.Now().Add(64*wire.T1))
	go func() { // If the ACK has the INVITE's Via branch, sipgo passes it to the transaction and not to handleRequest.
		select {
		case ack := <-in.tx.Acks():
			s.do(func() { s.handleACK(ack) })
		case <-in.stopped:
		case <-in.tx.Done():
		}
	}()
}

// retransmit200 resends a 200 at growing intervals until its ACK arrives or the deadline passes (RFC 3261, 13.3.1.4).
func (s *Session) retransmit200(in *receivedInvite, res *wire.Response, interval time.Duration, deadline time.Time) {
	if in.stopped == nil {
		in.stopped = make(chan struct{})
	}
	in.retransmitTimer = s.after(min(interval, time.Until(deadline)), func() {
		switch {
		case s.dialog.unacked != in:
		case time.Now().Before(deadline):
			in.respond(res)
			s.retransmit200(in, res, min(2*interval, wire.T2), deadline)
		default:
			s.stopRetransmitting()
			if in.initial {
				s.notify(Unconfirmed{})
			}
			s.hangUpIfPending()
		}
	})
}

func (s *Session) stopRetransmitting() {
	if in := s.dialog.unacked; in != nil {
		in.retransmitTimer.Stop()
		close(in.stopped)
		s.dialog.unacked = nil
	}
}

// handleACK processes the ACK of a 200. It matches the ACK to the INVITE by CSeq, because later requests may have overtaken the ACK.
func (s *Session) handleACK(ack *wire.Request) {
	if _, data := readBody(ack); data.MSD != nil {
		s.deliverLateData(ack, data)
	}
	in := s.dialog.unacked
	if in == nil || ack.CSeq().SeqNo != in.req.CSeq().SeqNo || ack.CallID().Value() != s.dialog.callID {
		return
	}
	s.acked.Store(true)
	s.stopRetransmitting()
	s.flushData()
	defer s.hangUpIfPending()
	if !s.negotiation.awaitsAnswer {
		return
	}
	answer, _ := readBody(ack)
	if err := s.applyAnswer(answer); err != nil && in.initial {
		s.hangUp(Ended{Cause: Failed, Err: err})
	}
	for _, m := range slices.Clone(s.dialog.behindACK) {
		s.resume(&s.dialog.behindACK, m)
	}
}

func (s *Session) applyAnswer(answer []byte) error {
	err := s.negotiation.applyAnswer(answer)
	if err == nil {
		s.publishMedia(&s.negotiation)
	}
	return err
}
