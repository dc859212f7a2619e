package sip

import (
	"context"
	"crypto/rand"
	"errors"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// connectTimeout bounds a name's look-up, and the opening of a connection.
const connectTimeout = 4 * time.Second

// prepare readies a request for a hop, with a new Via unless it has one.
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
	if h.Transport == UDP { // or sipgo may send from a new port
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

// send aims a request and has it written, unless the agent is closing: sipgo would open a new socket for it.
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

// await passes each response of a transaction to handle, up to the final one.
// It gives up if there is none at all within patience, unless that is 0.
// It then closes the connection, if that has brought nothing else either.
func (a *Agent) await(tx *wire.ClientTx, timeout time.Duration, handle func(*wire.Response)) error {
	sent := time.Now()
	err := a.awaitResponses(tx, timeout, handle)
	if errors.Is(err, errNoResponse) {
		a.sockets.CloseStalled(tx.Origin(), sent)
	}
	return err
}

// awaitResponses is await that leaves the connection open.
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

// acknowledgeRepeats ends the transaction of an INVITE that was refused, and sends the ACK for each repeat
// of the refusal. sipgo would wait 4 s before each such ACK, and hold the transaction's lock meanwhile.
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
			_ = conn.WriteMsg(ack) // like one that was lost, if it fails
		}
	})
	tx.Terminate()
}

// awaitFinal returns a transaction's final response.
func (a *Agent) awaitFinal(tx *wire.ClientTx, timeout time.Duration) (last *wire.Response, err error) {
	if err := a.await(tx, timeout, func(res *wire.Response) { last = res }); err != nil {
		return nil, err
	}
	return last, nil
}

// awaitFinalInDialog is final for a request in a dialog. It returns nil if no response comes. A PBX may ignore
// a request in an early dialog, and its connection must stay open for the answer to the INVITE.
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

// watchStrays passes on responses to an INVITE whose transaction we ended, for as long as they may come.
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

func randomToken() string { return strings.ToLower(rand.Text()[:20]) }
