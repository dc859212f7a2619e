package sip

import (
	"context"
	"fmt"
	"time"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// A Registration describes how to bind our address to a user at a trunk or PBX.
type Registration struct {
	Account     URI // sip:user@domain
	Credentials Credentials
	Expires     time.Duration // the lifetime to ask for; the registrar may grant less
}

const (
	minBackOff = time.Second
	maxBackOff = time.Minute
)

// Register registers with the server of r.Account, and refreshes the registration after half of its lifetime.
// It blocks until ctx ends, and then removes the registration.
//
// Register calls report after each try, with nil for a success. After an error it tries again,
// with a delay that doubles from 1 s up to 1 minute.
func (a *Agent) Register(ctx context.Context, r Registration, report func(error)) {
	domain := r.Account.WithUser("")
	account := wire.Uri{Scheme: r.Account.wire.Scheme, User: r.Account.wire.User, Host: r.Account.wire.Host}
	b := binding{a, r, dialog{
		callID: randomToken(),
		local:  party{uri: account, tag: randomToken()},
		remote: party{uri: account},
		target: domain.wire,
	}}
	seconds := uint32(max(r.Expires/time.Second, 1))
	backOff := minBackOff
	for {
		granted, err := b.register(&seconds)
		report(err)
		wait := time.Duration(granted) * time.Second / 2
		if err != nil {
			wait = backOff
			backOff = min(2*backOff, maxBackOff)
		} else {
			backOff = minBackOff
		}
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			if err == nil {
				_, _ = b.register(new(uint32)) // Expires: 0 removes the binding. If that fails, the binding expires by itself.
			}
			return
		}
	}
}

// binding is the state of one call of Agent.Register.
type binding struct {
	agent *Agent
	Registration
	dialog dialog
}

// register tries each of the registrar's servers until one accepts. It raises *seconds if a server demands a longer lifetime.
func (b *binding) register(seconds *uint32) (granted uint32, err error) {
	hops, err := b.agent.resolveServer(URI{b.dialog.target})
	for _, h := range hops {
		var res *wire.Response
		if res, err = b.exchange(h, seconds); err != nil {
			continue
		}
		if res.IsSuccess() {
			return b.grantedSeconds(res, *seconds), nil
		}
		err = fmt.Errorf("the registrar answered %d %s", res.StatusCode, header.Printable(res.Reason))
	}
	return 0, err
}

// exchange sends REGISTER to one server, and sends it again after a challenge or a 423. It returns the last response.
func (b *binding) exchange(h hop, seconds *uint32) (res *wire.Response, err error) {
	_, advertised, err := b.agent.localAddresses(h.Address)
	if err != nil {
		return nil, err
	}
	b.dialog.contact = advertised.URI(b.Account.User())
	if b.Account.isSIPS() {
		b.dialog.contact = b.dialog.contact.asSIPS()
	}
	const maxTries = 1 + maxChallenges + 1 // the first request, one for each challenge, and one for a 423
	var auth Header
	for range maxTries {
		req := b.dialog.newRequest(wire.REGISTER)
		b.dialog.addContact(req)
		header.Add(req, "Expires", fmt.Sprint(*seconds))
		if auth.Name != "" {
			header.Add(req, auth.Name, auth.Value)
		}
		tx, err := b.agent.startTransaction(req, h)
		if err != nil {
			return nil, err
		}
		if res, err = b.agent.awaitFinal(tx, connectTimeout); err != nil {
			return nil, err
		}
		minExpires := header.Number(header.Get(res, "Min-Expires"))
		if res.StatusCode == wire.StatusIntervalToBrief && minExpires > *seconds {
			*seconds = minExpires
			auth = Header{}
			continue
		}
		var challenged bool
		auth, challenged = b.Credentials.authorize(req, res)
		if !challenged {
			break
		}
	}
	return res, nil
}

// grantedSeconds returns the lifetime that a 2xx gives our contact, but no more than we asked for.
func (b *binding) grantedSeconds(res *wire.Response, asked uint32) uint32 {
	granted := header.Number(header.Get(res, "Expires"))
	ours := b.dialog.contact.wire
	for _, h := range res.GetHeaders("Contact") {
		c, ok := h.(*wire.ContactHeader)
		isOurs := ok && c.Address.Host == ours.Host && c.Address.Port == ours.Port
		if isOurs && param(c.Params, "expires") != "" {
			granted = header.Number(param(c.Params, "expires"))
		}
	}
	if granted == 0 {
		return asked
	}
	return min(granted, asked)
}
