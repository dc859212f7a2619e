package sip

import (
	"bytes"
	"fmt"
	"sync/atomic"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// maxIntervalRaises limits the 422 responses that are followed: one from each of two proxies, and one from the server behind them.
const maxIntervalRaises = 3

// attempt is one transaction of an outgoing call's initial INVITE.
type attempt struct {
	dialog         dialog
	req            *wire.Request
	tx             atomic.Pointer[wire.ClientTx]
	hasProvisional bool              // a provisional response has arrived, so a CANCEL may be sent
	rang           bool              // the owner has been sent Ringing
	abandoned      bool              // the attempt has failed or is to be cancelled, so a 2xx gets a BYE
	cancelled      bool              // the CANCEL has been sent
	finished       func()            // notifies Agent.Close that a cancelled attempt has ended
	earlyDialogs   []dialog          // oldest first
	lastRSeq       map[string]uint32 // by remote tag
	earlySDP       map[string][]byte // the last SDP in a provisional response or an UPDATE, by remote tag
	updated        map[string]bool   // the remote tags whose SDP came in an UPDATE, and so is newer than the SDP in their 200
	answered       map[string]bool   // the remote tags that have sent a 2xx
	earlyMSD       []byte            // the last MSD in a response other than 2xx
}

// sendInvite starts a new attempt at the current server.
func (d *dialler) sendInvite() {
	s := d.s
	req := s.build(wire.INVITE, func(req *wire.Request) {
		s.addCapabilities(req)
		if d.invitation.Caller.Number != "" {
			header.Add(req, "P-Asserted-Identity", s.dialog.local.address())
		}
		addOwnerHeaders(req, d.invitation.Headers)
		if d.minSE > 0 {
			header.Add(req, "Session-Expires", fmt.Sprint(d.minSE))
			header.Add(req, "Min-SE", fmt.Sprint(d.minSE))
		}
		for _, h := range d.auth {
			header.Add(req, h.Name, h.Value)
		}
		setBody(req, s.negotiation.describe(), d.invitation.Data)
	})(&s.dialog)
	try := &attempt{
		dialog:   s.dialog,
		req:      req,
		finished: func() {},
		lastRSeq: map[string]uint32{},
		earlySDP: map[string][]byte{},
		answered: map[string]bool{},
		updated:  map[string]bool{},
	}
	d.current = try
	timeout := d.invitation.Patience
	if len(d.servers) > 0 && (timeout == 0 || timeout > failoverTimeout) {
		timeout = failoverTimeout
	}
	handle := func(res *wire.Response) { s.queue.Do(func() { d.handleResponse(try, res) }) }
	go func() {
		tx, err := s.agent.startTransaction(req, try.dialog.peer)
		if err == nil {
			try.tx.Store(tx)
			tx.OnRetransmission(handle)
			if err = s.agent.await(tx, timeout, handle); err != nil {
				s.agent.watchStrays(req, handle)
			}
		}
		s.queue.Do(func() {
			try.finished()
			if err != nil && !try.abandoned && s.state != ended {
				try.abandoned = true
				d.nextServer(Ended{Cause: Failed, Err: err})
			}
		})
	}()
}

func (d *dialler) handleResponse(try *attempt, res *wire.Response) {
	s := d.s
	if !res.IsSuccess() {
		d.deliverEarlyMSD(try, res)
	}
	switch {
	case res.To() == nil:
	case res.IsProvisional():
		d.handleProvisional(try, res)
	case res.IsSuccess():
		d.handleSuccess(try, res)
	case try.abandoned || s.state != early:
	default:
		try.abandoned = true
		d.handleRejection(try, res)
	}
}

// deliverEarlyMSD delivers the MSD of a provisional response or a rejection, unless it repeats the attempt's previous MSD.
func (d *dialler) deliverEarlyMSD(try *attempt, res *wire.Response) {
	_, data := readBody(res)
	if data.MSD != nil && !bytes.Equal(data.MSD.Octets, try.earlyMSD) {
		try.earlyMSD = data.MSD.Octets
		d.s.deliverData(data)
	}
}

// handleRejection sends a corrected INVITE if the response shows what to correct. Otherwise it tries the next server or destination.
func (d *dialler) handleRejection(try *attempt, res *wire.Response) {
	status := Status(res.StatusCode)
	_, data := readBody(res)
	failure := Ended{Cause: Rejected, Status: status, Reason: reasonOf(res), Control: data.Control}
	authorization, challenged := d.s.credentials.authorize(try.req, res)
	minSE := header.Number(header.Get(res, "Min-SE"))
	switch {
	case challenged && len(d.auth) < maxChallenges:
		d.auth = append(d.auth, authorization)
		d.sendInvite()
	case status == intervalTooSmall && minSE > d.minSE && d.intervalRaises < maxIntervalRaises:
		d.minSE = minSE
		d.intervalRaises++
		d.auth = nil // The nonce has been used.
		d.sendInvite()
	case d.s.negotiation.text.described && !challenged && status.mayBeCausedByText(try.rang):
		d.s.negotiation.text.wanted = false
		d.auth = nil
		d.sendInvite()
	case status == Unavailable:
		d.nextServer(failure)
	case status.isRedirect():
		d.redirect(res)
		d.nextDestination(failure)
	default:
		d.nextDestination(failure)
	}
}

// handleSuccess acknowledges a 2xx, and confirms the session. If the session does not want the dialog,
// handleSuccess sends a BYE at once. That happens when the 2xx crossed our CANCEL, or comes from a second branch of a fork.
func (d *dialler) handleSuccess(try *attempt, res *wire.Response) {
	s := d.s
	answered := try.dialog.answeredBy(res)
	answered.sequence = s.dialog.sequence
	s.ack(answered, try.req)
	if try.answered[answered.remote.tag] {
		return
	}
	try.answered[answered.remote.tag] = true
	if try.abandoned || s.state != early {
		s.deliverResponseMSD(res)
		s.bye(&answered)
		return
	}
	s.enterDialog(answered)
	s.acked.Store(true)
	s.admitDialogHosts()
	s.dropDialler()
	answer, data := readBody(res)
	if len(answer) == 0 || try.updated[answered.remote.tag] {
		answer = try.earlySDP[answered.remote.tag]
	}
	if err := s.applyAnswer(answer); err != nil {
		s.deliverResponseMSD(res)
		s.hangUp(Ended{Cause: Failed, Err: err})
		return
	}
	s.dialog.timer.minSE = d.minSE
	s.adoptTimer(res)
	if s.dialog.contact.isSIPS() && cannotSendToSIPS(res) {
		s.offerPlainContact()
	}
	s.notify(Answered{Data: data, TakesData: header.HasToken(res, "Recv-Info", infoPackage)})
}

// cancel abandons the current attempt. If no provisional response has arrived yet, handleProvisional sends the CANCEL later.
func (d *dialler) cancel() {
	if try := d.current; try != nil && !try.abandoned {
		try.abandoned = true
		if try.hasProvisional {
			try.finished = d.s.agent.delayClose()
			d.sendCancel(try)
		}
	}
}

func (d *dialler) sendCancel(try *attempt) {
	if try.cancelled {
		return
	}
	try.cancelled = true
	a := d.s.agent
	req := try.dialog.requestWithSequence(wire.CANCEL, try.req.CSeq().SeqNo)
	req.PrependHeader(try.req.Via().Clone())
	// Without this timer, sipgo would wait for ever for the INVITE's final response.
	if tx := try.tx.Load(); tx != nil {
		time.AfterFunc(wire.Timer_B, tx.Terminate)
	}
	go func() {
		if tx, err := a.startTransaction(req, try.dialog.peer); err == nil {
			_, _ = a.awaitFinal(tx, 0)
		}
	}()
}
