package sip

import (
	wire "github.com/emiago/sipgo/sip"
)

// HangUp ends the session with the cause [Closed]. It sends BYE if the call has been answered, cancels an outgoing call
// that has not, and rejects an unanswered incoming call with 503. It does not wait for an ACK or a response.
func (s *Session) HangUp() {
	done := s.agent.delayClose()
	s.queue.Do(func() {
		defer done()
		s.hangUp(Ended{Cause: Closed})
	})
}

// Leave ends a call that we have answered, and adds headers to the BYE. Unlike [Session.HangUp],
// it first waits up to 32 s for the ACK of our 200, so that the far end is sure to have received the 200.
func (s *Session) Leave(headers []Header) {
	s.do(func() {
		s.pendingHangUp = func() { s.hangUp(Ended{Cause: Closed}, headers...) }
		s.hangUpIfPending()
	})
}

// Part hangs up like [Session.Leave], for an owner that must know whether the far end was still there.
// The session ends only when the BYE gets its response or times out. [Ended.Status] has the status of that response, or 0.
//
// The name is the verb "to part". It is unrelated to the type [Part].
func (s *Session) Part() {
	s.do(func() {
		s.pendingHangUp = s.byeAndAwaitResponse
		s.hangUpIfPending()
	})
}

func (s *Session) byeAndAwaitResponse() {
	s.pendingHangUp = nil
	s.sentBye = true
	s.flushData()
	done := s.agent.delayClose()
	s.send(&s.dialog, s.build(wire.BYE, nil), 0, func(status Status, _ *wire.Response) {
		s.end(Ended{Cause: Closed, Status: status})
		done()
	})
}

// hangUpIfPending carries out an earlier Leave or Part, unless a 200 still awaits its ACK.
func (s *Session) hangUpIfPending() {
	if s.pendingHangUp != nil && s.dialog.unacked == nil {
		s.pendingHangUp()
	}
}

func (s *Session) hangUp(e Ended, headers ...Header) {
	switch {
	case s.state == ended, s.sentBye:
	case s.unanswered != nil:
		s.unanswered.respond(s.newResponse(s.unanswered.req, Unavailable))
	case s.dialler != nil:
		s.dialler.cancel()
	case e.Cause == Vanished:
		s.send(&s.dialog, s.build(wire.BYE, nil), 0, nil)
	default:
		s.flushData()
		s.bye(&s.dialog, headers...)
	}
	s.end(e)
}

// bye sends BYE in a dialog, after any NOTIFY that must arrive first. It makes Agent.Close wait for the response.
func (s *Session) bye(d *dialog, headers ...Header) {
	done := s.agent.delayClose()
	send := func() {
		s.send(d, s.build(wire.BYE, func(req *wire.Request) { addOwnerHeaders(req, headers) }), 0, func(Status, *wire.Response) { done() })
	}
	if d.lastNotifies > 0 {
		d.delayedBye = send
		return
	}
	send()
}
