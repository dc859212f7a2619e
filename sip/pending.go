package sip

import (
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// pending is all that is under way in one dialog: its requests, its timers, and the responses that it owes.
// It ends with the dialog, so nothing of it can act on the dialog that a session moves to.
type pending struct {
	over bool

	unacked      *invite // whose 200 we are repeating
	unsent       []Data  // for INFOs that wait for the caller's ACK
	referral     uint32  // the CSeq of the REFER being carried out
	held         []*heldRequest
	probing      bool
	lastOffer    takenRequest // of the far end, whose SDP is in force
	lastLocation takenRequest // that had a location or an address
	lastMSD      takenRequest
	timer        sessionTimer
}

// takenRequest is the newest request of some kind.
type takenRequest struct {
	sequence uint32
	at       time.Time
}

// hasOvertaken reports whether an earlier request has come after it. A peer whose numbers begin anew much later is believed.
func (t takenRequest) hasOvertaken(req *wire.Request) bool {
	return req.CSeq().SeqNo < t.sequence && time.Since(t.at) < wire.Timer_B
}

// take keeps a request as the newest of its kind, unless it has been overtaken.
func (t *takenRequest) take(req *wire.Request) (overtaken bool) {
	if t.hasOvertaken(req) {
		return true
	}
	*t = takenNow(req)
	return false
}

func takenNow(req *wire.Request) takenRequest { return takenRequest{req.CSeq().SeqNo, time.Now()} }

// enter moves the session to a confirmed dialog, and ends what was under way in the one before.
func (s *Session) enter(next dialog) {
	s.endPending()
	s.dialog = next
	s.dialog.pending = new(pending)
	s.state = confirmed
}

func (s *Session) endPending() {
	s.dialog.over = true
	s.dialog.timer.stop()
	s.stopRepeating()
	for _, held := range s.dialog.held {
		_ = held.tx.Respond(s.refusal(held.req, requestTerminated)) // like one that was lost, if it fails
	}
	s.dialog.held = nil
}

// after runs f in the session's order after a delay, unless the present dialog or the agent has ended by then.
func (s *Session) after(delay time.Duration, f func()) *time.Timer {
	owner := s.dialog.pending
	return time.AfterFunc(delay, func() {
		if s.agent.closing.Err() != nil {
			return
		}
		s.queue.Do(func() {
			if !owner.over {
				f()
			}
		})
	})
}
