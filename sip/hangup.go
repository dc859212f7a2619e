package sip

import (
	wire "github.com/emiago/sipgo/sip"
)

// HangUp ends the session, by BYE, CANCEL or a refusal, as its state requires.
func (s *Session) HangUp() {
	done := s.agent.delayClose()
	s.queue.Do(func() {
		defer done()
		s.hangUp(Ended{Cause: Closed})
	})
}

// Leave ends a call that we have answered with a BYE that bears headers. Unlike
// HangUp it first waits for the ACK, so that the far end is sure to have our 200.
func (s *Session) Leave(headers []Header) {
	s.do(func() {
		s.pendingHangUp = func() { s.hangUp(Ended{Cause: Closed}, headers...) }
		s.hangUpIfPending()
	})
}

// Part is Leave for an owner who must know whether the far end was still there.
// The session ends only with the response to its BYE, whose status is in Ended.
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

func (s *Session) bye(d *dialog, headers ...Header) {
	done := s.agent.delayClose()
	s.send(d, s.build(wire.BYE, func(req *wire.Request) { addOwnerHeaders(req, headers) }), 0, func(Status, *wire.Response) { done() })
}
