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

// A Session is the signalling of one call leg. [Agent.Dial] returns the session of an
// outgoing call, and [Config.Invite] receives the session of an incoming call.
//
// The methods of a Session are safe for concurrent use, and return without waiting for the network.
// They take effect in the order in which they are called, and have no effect after the session has ended.
type Session struct {
	agent  *Agent
	queue  serial.Queue            // runs all work on the session, one function at a time
	outbox serial.Queue            // keeps requests in order while one waits for DNS or a connection
	flow   atomic.Pointer[Address] // a copy of the dialog's peer, for Agent.carriesCall
	acked  atomic.Bool             // both ends know that the call is answered

	// The remaining fields are used only on the queue.

	notify       func(Event)
	state        sessionState
	dialog       dialog
	credentials  Credentials
	realm        []netip.Prefix   // the hosts that may challenge us, besides the dialog's peer
	admissions   []func()         // each revokes the admission of a host that the dialog names
	publishedSDP *sdp.Description // the far end's SDP behind the last MediaChanged
	mediaHost    hostAddress      // the last host name in an SDP that was resolved
	negotiation  negotiation

	unanswered   *receivedInvite // the initial INVITE of an incoming call, until we answer it
	dialler      *dialler        // is set in an outgoing call until it is answered
	takesData    bool            // we accept the eCall INFO package
	referable    bool
	acknowledges bool // the owner calls Acknowledge for each Updated
	late         func(Data)

	inbound       bool         // the far end placed the call
	invitation    invitationID // identifies the INVITE of an inbound call
	pendingHangUp func()       // is set by Leave and Part, and runs when no 200 awaits its ACK
	sentBye       bool         // Part has sent its BYE, and awaits the response
}

func (a *Agent) newSession() *Session {
	s := &Session{agent: a, notify: func(Event) {}}
	s.dialog.pending = new(pending)
	s.negotiation.codecs = a.config.Codecs
	s.queue.Recover = a.recoverPanic
	s.outbox.Recover = a.recoverPanic
	return s
}

// do runs f on the session's queue, unless the session has ended by then.
func (s *Session) do(f func()) {
	s.queue.Do(func() {
		if s.state != ended {
			f()
		}
	})
}

// trackDialog makes the agent route the requests of the current dialog to the session.
func (s *Session) trackDialog() {
	s.flow.Store(new(s.dialog.peer.Address))
	s.agent.setDialog(s.dialog.id(), s)
}

// end releases the session's state, and sends the owner its last event. It sends no BYE or CANCEL.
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
	s.notify = func(Event) {} // Transactions refer to the session for 32 s more, and must not keep its owner in memory.
}

// Confirmed reports whether the far end is known to regard the call as answered.
// That is so once it has sent a 200 to our INVITE, or the ACK for our 200.
func (s *Session) Confirmed() bool { return s.acked.Load() }
