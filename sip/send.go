package sip

import (
	"crypto/sha256"
	"encoding/hex"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// builder returns a new request in a dialog. It is called again for each try, because each try needs a new CSeq.
type builder func(*dialog) *wire.Request

// build returns a builder for a method. If fill is not nil, it adds further headers and the body.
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

// send sends a request in a dialog, and sends it again with credentials if it is challenged. It then calls done, if not nil,
// on the session's queue. If no response arrived, done gets the status 0 and a nil response.
// If the dialog has ended by then, done is called only for a BYE, and for a NOTIFY that a BYE waits for.
func (s *Session) send(d *dialog, build builder, timeout time.Duration, done func(Status, *wire.Response), auth ...Header) {
	req := build(d)
	for _, h := range auth {
		header.Add(req, h.Name, h.Value)
	}
	var to hop
	owner := d.pending
	finish := func(res *wire.Response) {
		if res != nil {
			s.deliverResponseMSD(res)
		}
		precedesBye := req.Method == wire.NOTIFY && owner.delayedBye != nil && d.pending == owner
		if owner.dialogEnded && req.Method != wire.BYE && !precedesBye {
			return
		}
		var status Status
		if res != nil {
			status = Status(res.StatusCode)
			h, challenged := s.credentials.authorize(req, res)
			if challenged && len(auth) < maxChallenges && s.mayAuthorize(d, to, status) {
				s.send(d, build, timeout, done, append(auth, h)...)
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
		tx, err := s.agent.startTransaction(req, to)
		if err != nil {
			s.agent.log.Debug("cannot send a SIP request", "method", req.Method, "error", err)
			s.queue.Do(func() { finish(nil) })
			return
		}
		if req.IsInvite() {
			tx.OnRetransmission(func(*wire.Response) { s.ack(route, req) })
		}
		go func() {
			res := s.agent.awaitFinalInDialog(&route, tx, timeout)
			s.queue.Do(func() { // The far end may follow our ACK with a new offer, which must find the answer applied.
				if res != nil && res.IsSuccess() && req.IsInvite() {
					s.ack(route, req)
				}
				finish(res)
			})
		}()
	})
}

// ack sends the ACK for a 2xx to one of our INVITEs.
func (s *Session) ack(d dialog, invite *wire.Request) {
	s.outbox.Do(func() {
		req := d.requestWithSequence(wire.ACK, invite.CSeq().SeqNo)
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

// ackBranch returns the Via branch for the ACK of a 2xx. Each retransmission of the 2xx must get the same
// ACK (RFC 3261, 13.2.2.4), so the branch depends only on the INVITE and on the tag of the party that answered.
func ackBranch(invite *wire.Request, remoteTag string) string {
	sum := sha256.Sum256([]byte(param(invite.Via().Params, "branch") + " " + remoteTag))
	return wire.RFC3261BranchMagicCookie + hex.EncodeToString(sum[:10])
}
