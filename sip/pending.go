package sip

import (
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// pending is all that is under way in one dialog: its requests, its timers, and the responses that it owes.
// It ends with the dialog, so nothing of it can act on the dialog that a session moves to.
type pending struct {
	dialogEnded bool

	unacked       *receivedInvite // whose 200 we are repeating
	unsent        []Data          // for INFOs that wait for the caller's ACK
	referSequence uint32          // the CSeq of the REFER being carried out
	deferred      []*deferredRequest
	probing       bool
	lastOffer     newestRequest // of the far end, whose SDP is in force
	lastLocation  newestRequest // that had a location or an address
	lastMSD       newestRequest
	timer         sessionTimer
}

// newestRequest is the newest request of some kind.
type newestRequest struct {
	sequence uint32
	at       time.Time
}

// hasOvertaken reports whether an earlier request has come after it. A peer whose numbers begin anew much later is believed.
func (t newestRequest) hasOvertaken(req *wire.Request) bool {
	return req.CSeq().SeqNo < t.sequence && time.Since(t.at) < wire.Timer_B
}

// record keeps a request as the newest of its kind, unless it has been overtaken.
func (t *newestRequest) record(req *wire.Request) (overtaken bool) {
	if t.hasOvertaken(req) {
		return true
	}
	*t = receivedNow(req)
	return false
}

func receivedNow(req *wire.Request) newestRequest { return newestRequest{req.CSeq().SeqNo, time.Now()} }

// enterDialog moves the session to a confirmed dialog, and ends what was under way in the one before.
func (s *Session) enterDialog(next dialog) {
	s.endPending()
	s.dialog = next
	s.dialog.pending = new(pending)
	s.state = confirmed
}

func (s *Session) endPending() {
	s.dialog.dialogEnded = true
	s.dialog.timer.stop()
	s.stopRetransmitting()
	for _, deferred := range s.dialog.deferred {
		_ = deferred.tx.Respond(s.newResponse(deferred.req, requestTerminated)) // like one that was lost, if it fails
	}
	s.dialog.deferred = nil
}

// after runs f in the session's order after a delay, unless the present dialog or the agent has ended by then.
func (s *Session) after(delay time.Duration, f func()) *time.Timer {
	owner := s.dialog.pending
	return time.AfterFunc(delay, func() {
		if s.agent.closing.Err() != nil {
			return
		}
		s.queue.Do(func() {
			if !owner.dialogEnded {
				f()
			}
		})
	})
}
