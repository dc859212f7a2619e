package sip

import (
	"context"

	wire "github.com/emiago/sipgo/sip"
)

// Reaches sends OPTIONS to each of a server's addresses, and reports whether any of them responds before ctx ends.
// Every response counts except 408, with which a proxy says that it got no response itself.
// Reaches returns false only when ctx ends, so ctx should have a deadline.
func (a *Agent) Reaches(ctx context.Context, server URI) bool {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	reached := make(chan struct{}, 1)
	go func() {
		hops, _ := a.resolveServer(server) // A server without addresses is not reached.
		for _, h := range hops {
			go func() {
				if a.responds(ctx, server, h) {
					select {
					case reached <- struct{}{}:
					default:
					}
				}
			}()
		}
	}()
	select {
	case <-reached:
		return true
	case <-ctx.Done():
		return false
	}
}

// responds reports whether one hop responds to OPTIONS. It leaves a silent connection open,
// because the server may just ignore OPTIONS, and may have calls on that connection.
func (a *Agent) responds(ctx context.Context, server URI, h hop) bool {
	_, advertised, err := a.localAddresses(h.Address)
	if err != nil {
		return false
	}
	d := dialog{
		callID: randomToken(),
		local:  party{uri: advertised.URI("psap-sip").wire, tag: randomToken()},
		remote: party{uri: server.wire},
		target: server.wire,
	}
	tx, err := a.startTransaction(d.newRequest(wire.OPTIONS), h)
	if err != nil {
		return false
	}
	defer tx.Terminate()
	select {
	case res := <-tx.Responses():
		return Status(res.StatusCode) != timedOut
	case <-tx.Done():
	case <-ctx.Done():
	}
	return false
}
