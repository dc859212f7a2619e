package sip

import (
	"fmt"
	"net/netip"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// receivedInvite is an INVITE that we received.
type receivedInvite struct {
	req             *wire.Request
	tx              *wire.ServerTx
	initial         bool
	retransmitTimer *time.Timer
	stopped         chan struct{} // closed when the 200 is no longer repeated
}

// A response that cannot be sent is like one that was lost.
func (in *receivedInvite) respond(res *wire.Response) { _ = in.tx.Respond(res) }

func responseTo(req *wire.Request, status Status) *wire.Response {
	return wire.NewResponseFromRequest(req, int(status), status.phrase(), nil)
}

// Answer says how to accept a call.
type Answer struct {
	Port      uint16 // for RTP
	Data      Data
	TakesData bool // offer the eCall INFO package
	Referable bool // the caller may transfer the call
	Headers   []Header
	// Credentials answer challenges to our requests within the call, from the host that sent the INVITE or one of Realm.
	Credentials Credentials
	Realm       []netip.Prefix
	TextPort    TextPort // nil declines real-time text, now and later in the call
	// Acknowledges asks for Updated in place of Info, for an MSD in a re-INVITE or an UPDATE.
	Acknowledges bool
	// Late, unless it is nil, gets the data that come within 32 s after the session has ended. It must not block.
	Late func(Data)
}

// Ring tells the caller that we are being alerted.
func (s *Session) Ring() {
	s.do(func() {
		if s.unanswered != nil {
			res := s.newResponse(s.unanswered.req, ringing)
			s.dialog.addContact(res)
			s.unanswered.respond(res)
		}
	})
}

// Answer accepts an incoming call. Audio should flow from MediaChanged on, without waiting for the ACK.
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
			s.accept(in, answer)
		}
	})
}

// Reject refuses an incoming call. Unavailable goes with a Retry-After.
func (s *Session) Reject(status Status) { s.RejectWith(status, Data{}) }

// RejectWith is Reject with data, such as the acknowledgement of an MSD that has been kept.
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

// newResponse returns a bodiless response that bears our tag.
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

// addCapabilities belongs in each message that begins or refreshes the session.
func (s *Session) addCapabilities(m wire.Message) {
	s.dialog.addContact(m)
	header.Add(m, "Allow", allowed)
	header.Add(m, "Supported", supported)
	if s.takesData {
		header.Add(m, "Recv-Info", infoPackage)
		header.Add(m, "Accept", acceptedTypes)
	}
}

// accept sends the 200 for an INVITE: with our answer, or with an offer if it had none.
func (s *Session) accept(in *receivedInvite, answer Answer) {
	res := s.newResponse(in.req, OK)
	s.addCapabilities(res)
	s.grantTimer(in.req, res)
	addOwnerHeaders(res, answer.Headers)
	answering := s.negotiation.owesAnswer
	if !answering { // whoever answers our offer may be another party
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
	go func() { // an ACK with the INVITE's branch goes to its transaction
		select {
		case ack := <-in.tx.Acks():
			s.do(func() { s.handleACK(ack) })
		case <-in.stopped:
		case <-in.tx.Done():
		}
	}()
}

// retransmit200 resends a 200 until its ACK comes (RFC 3261, 13.3.1.4).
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

// handleACK matches an ACK by its CSeq, as later requests may have overtaken it.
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
}

func (s *Session) applyAnswer(answer []byte) error {
	err := s.negotiation.applyAnswer(answer)
	if err == nil {
		s.publishMedia(&s.negotiation)
	}
	return err
}
