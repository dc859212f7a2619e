package sip

import (
	wire "github.com/emiago/sipgo/sip"
)

// HangUp ends the session, by BYE, CANCEL or a refusal, as its state requires.
func (s *Session) HangUp() {
	done := s.agent.finishing()
	s.queue.Do(func() {
		defer done()
		s.hangUp(Ended{Cause: Closed})
	})
}

// Leave ends a call that we have answered with a BYE that bears headers. Unlike
// HangUp it first waits for the ACK, so that the far end is sure to have our 200.
func (s *Session) Leave(headers []Header) {
	s.do(func() {
		s.leaving = func() { s.hangUp(Ended{Cause: Closed}, headers...) }
		s.finishLeaving()
	})
}

// Part is Leave for an owner who must know whether the far end was still there.
// The session ends only with the response to its BYE, whose status is in Ended.
func (s *Session) Part() {
	s.do(func() {
		s.leaving = s.byeAndAwaitResponse
		s.finishLeaving()
	})
}

func (s *Session) byeAndAwaitResponse() {
	s.leaving = nil
	s.saidBye = true
	s.flushData()
	done := s.agent.finishing()
	s.send(&s.dialog, s.build(wire.BYE, nil), 0, func(status Status, _ *wire.Response) {
		s.end(Ended{Cause: Closed, Status: status})
		done()
	})
}

func (s *Session) finishLeaving() {
	if s.leaving != nil && s.dialog.unacked == nil {
		s.leaving()
	}
}

func (s *Session) hangUp(e Ended, headers ...Header) {
	switch {
	case s.state == ended, s.saidBye:
	case s.incoming != nil:
		s.incoming.respond(s.refusal(s.incoming.req, Unavailable))
	case s.outgoing != nil:
		s.outgoing.cancel()
	case e.Cause == Vanished:
		s.send(&s.dialog, s.build(wire.BYE, nil), 0, nil)
	default:
		s.flushData()
		s.bye(&s.dialog, headers...)
	}
	s.end(e)
}

func (s *Session) bye(d *dialog, headers ...Header) {
	done := s.agent.finishing()
	s.send(d, s.build(wire.BYE, func(req *wire.Request) { addOwn(req, headers) }), 0, func(Status, *wire.Response) { done() })
}
