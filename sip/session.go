package sip

import (
	"net/netip"
	"sync/atomic"

	"example.com/psap-sip/internal/support/serial"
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

	notify       func(Event)
	state        sessionState
	dialog       dialog
	credentials  Credentials
	realm        []netip.Prefix   // that they are for, besides the dialog's peer
	admissions   []func()         // each dismisses a host that the dialog names
	publishedSDP *sdp.Description // as the owner last heard of it
	mediaHost    hostAddress
	negotiation  negotiation

	unanswered   *receivedInvite // the first INVITE, until we answer it
	dialler      *dialler        // our first INVITE, until it is answered
	takesData    bool            // we offered the eCall INFO package
	referable    bool
	acknowledges bool // the owner does, for Updated
	late         func(Data)

	inbound       bool         // the far end placed the call
	invitation    invitationID // if so
	pendingHangUp func()       // hangs up once the 200 is confirmed
	sentBye       bool         // for Part, which awaits the response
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

func (s *Session) trackDialog() {
	s.flow.Store(new(s.dialog.peer.Address))
	s.agent.setDialog(s.dialog.id(), s)
}

func (s *Session) end(e Ended) {
	if s.state == ended {
		return
	}
	s.forgetInvitation()
	s.retireDialog()
	s.state = ended
	revokeAll(s.admissions)
	s.endPending()
	s.dropDialler()
	s.notify(e)
	s.pendingHangUp = nil
	s.notify = func(Event) {} // transactions keep the session for 32 s more, but not its owner
}

// Confirmed reports whether the far end is known to have an answered call: it has sent the 200, or the ACK of ours.
func (s *Session) Confirmed() bool { return s.acked.Load() }
