package sip

import (
	"bytes"
	"fmt"
	"sync/atomic"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// maxRaises allows for a 422 from each of two proxies and from the server behind them.
const maxRaises = 3

// attempt is one INVITE transaction.
type attempt struct {
	dialog    dialog
	req       *wire.Request
	tx        atomic.Pointer[wire.ClientTx]
	heard     bool // a provisional response has come, so a CANCEL may go
	rang      bool
	unwanted  bool
	cancelled bool
	settled   func()            // tells Close that an unwanted attempt is over
	branches  []dialog          // the early dialogs, the latest last
	reliable  map[string]uint32 // the last RSeq, by remote tag
	early     map[string][]byte // the last SDP in a provisional response, by remote tag
	updated   map[string]bool   // the remote tags whose SDP came by UPDATE, and so is newer than their 200's
	answers   map[string]bool   // the remote tags that have sent a 2xx
	earlyMSD  []byte            // the last in a response before the answer
}

func (d *dialler) invite() {
	s := d.s
	req := s.build(wire.INVITE, func(req *wire.Request) {
		s.addCapabilities(req)
		if d.invitation.Caller.Number != "" {
			header.Add(req, "P-Asserted-Identity", s.dialog.local.address())
		}
		addOwn(req, d.invitation.Headers)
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
		settled:  func() {},
		reliable: map[string]uint32{},
		early:    map[string][]byte{},
		answers:  map[string]bool{},
		updated:  map[string]bool{},
	}
	d.current = try
	patience := d.invitation.Patience
	if len(d.hops) > 0 && (patience == 0 || patience > failoverPatience) {
		patience = failoverPatience
	}
	handle := func(res *wire.Response) { s.queue.Do(func() { d.response(try, res) }) }
	go func() {
		tx, err := s.agent.start(req, try.dialog.peer)
		if err == nil {
			try.tx.Store(tx)
			tx.OnRetransmission(handle)
			if err = s.agent.await(tx, patience, handle); err != nil {
				s.agent.watchStrays(req, handle)
			}
		}
		s.queue.Do(func() {
			try.settled()
			if err != nil && !try.unwanted && s.state != ended {
				try.unwanted = true
				d.nextServer(Ended{Cause: Failed, Err: err})
			}
		})
	}()
}

func (d *dialler) response(try *attempt, res *wire.Response) {
	s := d.s
	if !res.IsSuccess() {
		d.takeEarlyMSD(try, res)
	}
	switch {
	case res.To() == nil:
	case res.IsProvisional():
		d.provisional(try, res)
	case res.IsSuccess():
		d.success(try, res)
	case try.unwanted || s.state != early:
	default:
		try.unwanted = true
		d.rejected(try, res)
	}
}

// takeEarlyMSD passes on the MSD of a provisional response or a refusal, but not again when that is repeated.
func (d *dialler) takeEarlyMSD(try *attempt, res *wire.Response) {
	if _, data := readBody(res); data.MSD != nil && !bytes.Equal(data.MSD.Octets, try.earlyMSD) {
		try.earlyMSD = data.MSD.Octets
		d.s.takeData(data)
	}
}

// rejected tries again where the response says how.
func (d *dialler) rejected(try *attempt, res *wire.Response) {
	status := Status(res.StatusCode)
	_, data := readBody(res)
	failure := Ended{Cause: Rejected, Status: status, Reason: reasonOf(res), Control: data.Control}
	authorization, challenged := d.s.credentials.authorize(try.req, res)
	minSE := header.Number(header.Get(res, "Min-SE"))
	switch {
	case challenged && len(d.auth) < maxChallenges:
		d.auth = append(d.auth, authorization)
		d.invite()
	case status == intervalTooSmall && minSE > d.minSE && d.raised < maxRaises:
		d.minSE = minSE
		d.raised++
		d.auth = nil // its nonce is spent
		d.invite()
	case d.s.negotiation.text.described && !challenged && status.mayBeForText(try.rang):
		d.s.negotiation.text.wanted = false
		d.auth = nil
		d.invite()
	case status == Unavailable:
		d.nextServer(failure)
	case status.redirects():
		d.redirect(res)
		d.nextDestination(failure)
	default:
		d.nextDestination(failure)
	}
}

// success confirms every 2xx, and ends at once each dialog that is not the
// session's: one that crossed our CANCEL, or a second branch of a fork.
func (d *dialler) success(try *attempt, res *wire.Response) {
	s, answered := d.s, try.dialog.answeredBy(res)
	answered.sequence = s.dialog.sequence
	s.ack(answered, try.req)
	if try.answers[answered.remote.tag] {
		return
	}
	try.answers[answered.remote.tag] = true
	if try.unwanted || s.state != early {
		s.takeMSDOf(res)
		s.bye(&answered)
		return
	}
	s.enter(answered)
	s.acked.Store(true)
	s.expectPeers()
	s.dropDialler()
	answer, data := readBody(res)
	if len(answer) == 0 || try.updated[answered.remote.tag] {
		answer = try.early[answered.remote.tag]
	}
	if err := s.takeAnswer(answer); err != nil {
		s.takeMSDOf(res)
		s.hangUp(Ended{Cause: Failed, Err: err})
		return
	}
	s.dialog.timer.minSE = d.minSE
	s.adoptTimer(res)
	if s.dialog.contact.isSIPS() && cannotSendToSIPS(res) {
		s.offerPlainContact()
	}
	s.notify(Answered{Data: data, TakesData: header.Lists(res, "Recv-Info", infoPackage)})
}

func (d *dialler) cancel() {
	if try := d.current; try != nil && !try.unwanted {
		try.unwanted = true
		if try.heard {
			try.settled = d.s.agent.finishing()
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
	req := try.dialog.numbered(wire.CANCEL, try.req.CSeq().SeqNo)
	req.PrependHeader(try.req.Via().Clone())
	// sipgo would wait for ever for the INVITE's final response.
	if tx := try.tx.Load(); tx != nil {
		time.AfterFunc(wire.Timer_B, tx.Terminate)
	}
	go func() {
		if tx, err := a.start(req, try.dialog.peer); err == nil {
			_, _ = a.final(tx, 0)
		}
	}()
}
