package sip

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// connectTimeout limits a DNS look-up, the opening of a connection, and the wait for a registrar's first response.
const connectTimeout = 4 * time.Second

// prepare addresses a request to a hop, and connects to the hop if its transport needs a connection.
// It adds a Via with a new branch unless the request has a Via.
func (a *Agent) prepare(req *wire.Request, h hop) error {
	bound, advertised, err := a.localAddresses(h.Address)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(a.closing, connectTimeout)
	defer cancel()
	a.admitDestination(req, h.AddrPort.Addr())
	if err := a.sockets.Connect(ctx, h.socket(), h.name); err != nil {
		return err
	}
	transport := strings.ToUpper(string(h.Transport))
	req.SetTransport(transport)
	req.SetDestination(h.AddrPort.String())
	if h.Transport == UDP { // Without Laddr, sipgo may send from a new port.
		req.Laddr = wire.Addr{IP: bound.AddrPort.Addr().AsSlice(), Port: int(bound.AddrPort.Port())}
	}
	if req.Via() == nil {
		via := &wire.ViaHeader{
			ProtocolName:    "SIP",
			ProtocolVersion: "2.0",
			Transport:       transport,
			Host:            advertised.AddrPort.Addr().String(),
			Port:            int(advertised.AddrPort.Port()),
		}
		via.Params.Add("branch", wire.RFC3261BranchMagicCookie+randomToken())
		via.Params.Add("rport", "")
		req.PrependHeader(via)
	}
	return nil
}

// startTransaction sends a request in a new transaction.
func (a *Agent) startTransaction(req *wire.Request, h hop) (tx *wire.ClientTx, err error) {
	err = a.send(req, h, func() (err error) {
		tx, err = a.transactions.Request(a.closing, req)
		return err
	})
	return tx, err
}

// send prepares a request and calls write. It fails if the agent is closing, because sipgo would open a new socket for the request.
func (a *Agent) send(req *wire.Request, h hop, write func() error) error {
	a.sending.RLock()
	defer a.sending.RUnlock()
	if err := a.closing.Err(); err != nil {
		return err
	}
	if err := a.prepare(req, h); err != nil {
		return err
	}
	return write()
}

var errNoResponse = errors.New("no response")

// await passes each response of a transaction to handle, up to and including the final response.
// It returns errNoResponse if the transaction ends first, or if timeout is not 0 and no response at all arrives within it.
// In that case await also closes the connection, unless a response to another request has arrived on it meanwhile.
func (a *Agent) await(tx *wire.ClientTx, timeout time.Duration, handle func(*wire.Response)) error {
	sent := time.Now()
	err := a.awaitResponses(tx, timeout, handle)
	if errors.Is(err, errNoResponse) {
		a.sockets.CloseStalled(tx.Origin(), sent)
	}
	return err
}

// awaitResponses is like await, but never closes the connection.
func (a *Agent) awaitResponses(tx *wire.ClientTx, timeout time.Duration, handle func(*wire.Response)) error {
	var expired <-chan time.Time
	if timeout > 0 {
		expired = time.After(timeout)
	}
	for {
		select {
		case res := <-tx.Responses():
			if tx.Origin().IsInvite() && res.StatusCode >= 300 {
				a.acknowledgeRepeats(tx, res)
			}
			handle(res)
			if !res.IsProvisional() {
				return nil
			}
			expired = nil
		case <-tx.Done():
			return errNoResponse
		case <-expired:
			tx.Terminate()
			return errNoResponse
		case <-a.closing.Done():
			tx.Terminate()
			return a.closing.Err()
		}
	}
}

// acknowledgeRepeats terminates the transaction of a refused INVITE, and sends an ACK for each retransmission
// of the refusal. sipgo would wait 4 s before each such ACK, and keep the transaction locked meanwhile.
func (a *Agent) acknowledgeRepeats(tx *wire.ClientTx, refusal *wire.Response) {
	invite := tx.Origin()
	ack := wire.NewRequest(wire.ACK, *invite.Recipient.Clone())
	for _, name := range []string{"Via", "Route", "Max-Forwards", "From", "Call-ID"} {
		wire.CopyHeaders(name, invite, ack)
	}
	wire.CopyHeaders("To", refusal, ack)
	ack.AppendHeader(&wire.CSeqHeader{SeqNo: invite.CSeq().SeqNo, MethodName: wire.ACK})
	ack.SetBody(nil)
	ack.SetTransport(invite.Transport())
	ack.SetDestination(invite.Destination())
	conn := tx.Connection()
	a.watchStrays(invite, func(repeat *wire.Response) {
		if repeat.StatusCode >= 300 {
			_ = conn.WriteMsg(ack) // An error has the same effect as a lost packet.
		}
	})
	tx.Terminate()
}

// awaitFinal is like await, but returns only the final response.
func (a *Agent) awaitFinal(tx *wire.ClientTx, timeout time.Duration) (last *wire.Response, err error) {
	if err := a.await(tx, timeout, func(res *wire.Response) { last = res }); err != nil {
		return nil, err
	}
	return last, nil
}

// awaitFinalInDialog returns the final response to a request in a dialog, or nil if none arrives. In an early dialog it never
// closes the connection: a PBX may ignore the request, and will still answer the INVITE on that connection.
func (a *Agent) awaitFinalInDialog(d *dialog, tx *wire.ClientTx, timeout time.Duration) (last *wire.Response) {
	await := a.await
	if d.early {
		await = a.awaitResponses
	}
	if await(tx, timeout, func(res *wire.Response) { last = res }) != nil {
		return nil
	}
	return last
}

// watchStrays passes to handle the responses to an INVITE whose transaction has ended. It does so for 32 s, the time in which they can still arrive.
func (a *Agent) watchStrays(req *wire.Request, handle func(*wire.Response)) {
	branch := param(req.Via().Params, "branch")
	a.mu.Lock()
	defer a.mu.Unlock()
	a.strayHandlers[branch] = handle
	time.AfterFunc(wire.Timer_B, func() {
		a.mu.Lock()
		defer a.mu.Unlock()
		delete(a.strayHandlers, branch)
	})
}

func (a *Agent) handleStrayResponse(res *wire.Response) {
	a.mu.Lock()
	handle := a.strayHandlers[param(res.Via().Params, "branch")]
	a.mu.Unlock()
	if handle != nil && res.CSeq().MethodName == wire.INVITE {
		handle(res)
	}
}

// randomToken returns a unique text for a tag, a branch, a Call-ID or a MIME boundary.
func randomToken() string { return strings.ToLower(rand.Text()[:20]) }
