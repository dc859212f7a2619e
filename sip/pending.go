package sip

import (
	"slices"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// pending is everything that is under way in one dialog: its requests, its timers, and the responses that we still have to send.
// It ends with the dialog, so nothing in it can affect a dialog that replaces this one.
type pending struct {
	dialogEnded bool

	unacked       *receivedInvite // the INVITE whose 200 we are retransmitting
	unsent        []Data          // the data of INFOs that wait for the caller's ACK
	referSequence uint32          // the CSeq of the REFER being carried out, or 0
	lastNotifies  int             // the NOTIFYs that end a transfer, and have had no response
	delayedBye    func()          // sends a BYE that waits for lastNotifies; it outlives the dialog
	deferred      []*modification // those that wait for the acknowledgement of their MSD
	behindACK     []*modification // those that wait for the ACK of unacked
	probing       bool
	lastOffer     newestRequest // the far end's last accepted re-INVITE, or UPDATE with an offer
	lastLocation  newestRequest // the last request with a location or a civic address
	lastMSD       newestRequest // the last request with an MSD
	timer         sessionTimer
}

// newestRequest records the CSeq and the arrival time of the newest request of some kind.
type newestRequest struct {
	sequence uint32
	at       time.Time
}

// hasOvertaken reports whether the recorded request was sent after req, although it arrived first.
// After 32 s a lower CSeq does not count as overtaken, because the peer may have restarted its numbering.
func (t newestRequest) hasOvertaken(req *wire.Request) bool {
	return req.CSeq().SeqNo < t.sequence && time.Since(t.at) < wire.Timer_B
}

// record stores req as the newest request of its kind, unless req has been overtaken.
func (t *newestRequest) record(req *wire.Request) (overtaken bool) {
	if t.hasOvertaken(req) {
		return true
	}
	*t = receivedNow(req)
	return false
}

func receivedNow(req *wire.Request) newestRequest { return newestRequest{req.CSeq().SeqNo, time.Now()} }

// enterDialog moves the session to a confirmed dialog, and ends everything that was pending in the previous dialog.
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
	for _, m := range slices.Concat(s.dialog.deferred, s.dialog.behindACK) {
		_ = m.tx.Respond(s.newResponse(m.req, requestTerminated)) // An error has the same effect as a lost packet.
	}
	s.dialog.deferred = nil
	s.dialog.behindACK = nil
}

// after runs f on the session's queue after a delay, unless the current dialog has ended or the agent is closing by then.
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
