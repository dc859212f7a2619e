package sip

import (
	"crypto/sha256"
	"encoding/hex"
	"net/netip"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/sdp"
)

type sessionState uint8

const (
	early sessionState = iota
	confirmed
	ended
)

// Session is one call leg. Its methods are safe for concurrent use.
type Session struct {
	agent  *Agent
	queue  serial.Queue            // all below is touched only from here
	outbox serial.Queue            // keeps requests in order while one waits for DNS or a connection
	flow   atomic.Pointer[Address] // the dialog's peer, for the agent to read
	acked  atomic.Bool             // both ends know that the call is answered

	notify      func(Event)
	state       sessionState
	dialog      dialog
	credentials Credentials
	realm       []netip.Prefix   // that they are for, besides the dialog's peer
	admissions  []func()         // each dismisses a host that the dialog names
	announced   *sdp.Description // as the owner last heard of it
	mediaHost   hostAddress
	negotiation negotiation

	incoming     *invite  // the first INVITE, until we answer it
	outgoing     *dialler // our first INVITE, until it is answered
	takesData    bool     // we offered the eCall INFO package
	referable    bool
	acknowledges bool // the owner does, for Updated
	late         func(Data)

	called     bool         // the far end placed the call
	invitation invitationID // if so
	leaving    func()       // hangs up once the 200 is confirmed
	saidBye    bool         // for Part, which awaits the response
}

func (a *Agent) newSession() *Session {
	s := &Session{agent: a, notify: func(Event) {}}
	s.dialog.pending = new(pending)
	s.negotiation.codecs = a.config.Codecs
	s.queue.Recover = a.recoverPanic
	s.outbox.Recover = a.recoverPanic
	return s
}

// do runs f in the session's order, unless the session has ended by then.
func (s *Session) do(f func()) {
	s.queue.Do(func() {
		if s.state != ended {
			f()
		}
	})
}

func (s *Session) register() {
	s.flow.Store(new(s.dialog.peer.Address))
	s.agent.setDialog(s.dialog.id(), s)
}

func (s *Session) end(e Ended) {
	if s.state == ended {
		return
	}
	s.forgetInvitation()
	s.retire()
	s.state = ended
	revokeAll(s.admissions)
	s.endPending()
	s.dropDialler()
	s.notify(e)
	s.leaving = nil
	s.notify = func(Event) {} // transactions keep the session for 32 s more, but not its owner
}

// Confirmed reports whether the far end is known to have an answered call: it has sent the 200, or the ACK of ours.
func (s *Session) Confirmed() bool { return s.acked.Load() }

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

// builder makes a request anew for each try.
type builder func(*dialog) *wire.Request

func (s *Session) build(method wire.RequestMethod, fill func(*wire.Request)) builder {
	return func(d *dialog) *wire.Request {
		req := d.newRequest(method)
		header.Add(req, "User-Agent", s.agent.config.UserAgent)
		if fill != nil {
			fill(req)
		}
		return req
	}
}

// send makes a request in a dialog and answers challenges. It calls done, if not nil, in the session's order.
// The response is dropped if the dialog has ended by then, unless the request is the BYE that ended it.
func (s *Session) send(d *dialog, build builder, patience time.Duration, done func(Status, *wire.Response), auth ...Header) {
	req := build(d)
	for _, h := range auth {
		header.Add(req, h.Name, h.Value)
	}
	var to hop
	owner := d.pending
	finish := func(res *wire.Response) {
		if res != nil {
			s.takeMSDOf(res)
		}
		if owner.over && req.Method != wire.BYE {
			return
		}
		var status Status
		if res != nil {
			status = Status(res.StatusCode)
			if h, ok := s.credentials.authorize(req, res); ok && len(auth) < maxChallenges && s.mayAuthorize(d, to, status) {
				s.send(d, build, patience, done, append(auth, h)...)
				return
			}
		}
		if done != nil {
			done(status, res)
		}
	}
	route := *d
	s.outbox.Do(func() {
		to = s.agent.nextHop(&route)
		tx, err := s.agent.start(req, to)
		if err != nil {
			s.agent.log.Debug("cannot send a SIP request", "method", req.Method, "error", err)
			s.queue.Do(func() { finish(nil) })
			return
		}
		if req.IsInvite() {
			tx.OnRetransmission(func(*wire.Response) { s.ack(route, req) })
		}
		go func() {
			res := s.agent.finalIn(&route, tx, patience)
			if res != nil && res.IsSuccess() && req.IsInvite() {
				s.ack(route, req)
			}
			s.queue.Do(func() { finish(res) })
		}()
	})
}

// mayAuthorize reports whether a challenge is from the host that the credentials are
// for. The far end chooses its own Contact, and a digest lets a password be guessed.
func (s *Session) mayAuthorize(d *dialog, from hop, status Status) bool {
	ours := func(ip netip.Addr, name string) bool {
		inRealm := slices.ContainsFunc(s.realm, func(p netip.Prefix) bool { return p.Contains(ip) })
		return ip == d.peer.AddrPort.Addr() || strings.EqualFold(name, d.peer.name) || inRealm
	}
	if !ours(from.AddrPort.Addr(), from.name) {
		return false
	}
	// A 401 is the endpoint's own, which a proxy only passes on.
	contact := URI{d.target}.Host()
	ip, _ := netip.ParseAddr(contact)
	return len(d.routes) == 0 || status == wire.StatusProxyAuthRequired || ours(ip, contact)
}

// ack confirms a 2xx to one of our INVITEs.
func (s *Session) ack(d dialog, invite *wire.Request) {
	s.outbox.Do(func() {
		req := d.numbered(wire.ACK, invite.CSeq().SeqNo)
		for _, name := range []string{"Authorization", "Proxy-Authorization"} {
			wire.CopyHeaders(name, invite, req)
		}
		write := func() error {
			req.Via().Params.Add("branch", ackBranch(invite, d.remote.tag))
			return s.agent.sipgo.WriteMsg(req)
		}
		if err := s.agent.send(req, s.agent.nextHop(&d), write); err != nil {
			s.agent.log.Debug("cannot send an ACK", "error", err)
		}
	})
}

// ackBranch returns the Via branch for the ACK of a 2xx. Each repeat of the 2xx gets the same
// ACK (RFC 3261, 13.2.2.4), so the branch depends only on the INVITE and on who has answered it.
func ackBranch(invite *wire.Request, remoteTag string) string {
	sum := sha256.Sum256([]byte(param(invite.Via().Params, "branch") + " " + remoteTag))
	return wire.RFC3261BranchMagicCookie + hex.EncodeToString(sum[:10])
}
