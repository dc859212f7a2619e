package sip

import (
	"fmt"
	"slices"
	"strings"
	"time"

	wire "github.com/emiago/sipgo/sip"
)

// Incoming describes a new call.
type Incoming struct {
	CallID  string
	Source  Address
	Route   Route
	Dialled URI // the Request-URI
	To      URI // which a proxy leaves as it was when it rewrites the other
	Caller  Identity
	Data    Data
	// TakesData says that the caller offered the eCall INFO package.
	TakesData bool
	// NoAudio says why the offer cannot be answered, or is nil. Such a call can only be rejected.
	NoAudio error

	req *wire.Request
}

// Header returns the first header of a name, or "".
func (in *Incoming) Header(name string) string { return header(in.req, name) }

// Identity is who calls.
type Identity struct{ Number, Name string }

// invite is an INVITE that we received.
type invite struct {
	req    *wire.Request
	tx     *wire.ServerTx
	first  bool
	repeat *time.Timer
	acked  chan struct{} // closed when the 200 is no longer repeated
}

// A response that cannot be sent is like one that was lost.
func (in *invite) respond(res *wire.Response) { _ = in.tx.Respond(res) }

func respond(req *wire.Request, status Status) *wire.Response {
	return wire.NewResponseFromRequest(req, int(status), status.reason(), nil)
}

// request takes every request that does not repeat another.
func (a *Agent) request(req *wire.Request, tx *wire.ServerTx) {
	defer a.survive()
	whole := req.From() != nil && req.To() != nil && req.CallID() != nil && req.CSeq() != nil
	var s *Session
	var tag string
	if whole {
		tag = param(req.To().Params, "tag")
		s = a.dialog(dialogID{req.CallID().Value(), tag})
	}
	if req.IsAck() {
		if tx.Terminate(); s != nil {
			s.do(func() { s.acknowledged(req) })
		}
		return
	}
	unknown := slices.DeleteFunc(list(req, "Require"), func(option string) bool {
		return slices.Contains(split(supported, ','), strings.ToLower(option))
	})
	var res *wire.Response
	switch {
	case !whole:
		res = respond(req, badRequest)
	case len(unknown) > 0 && !req.IsCancel() && req.Method != wire.BYE:
		res = respond(req, badExtension)
		add(res, "Unsupported", strings.Join(unknown, ", "))
	case s != nil:
		s.queue.Do(func() { s.request(req, tx) })
		return
	case tag != "" || slices.Contains([]wire.RequestMethod{wire.CANCEL, wire.BYE, wire.INFO, wire.UPDATE, wire.PRACK}, req.Method):
		res = respond(req, noSuchDialog)
	case req.Method == wire.OPTIONS:
		res = a.options(req, a.config.Ready())
	case !req.IsInvite():
		res = respond(req, notAllowed)
		add(res, "Allow", allowed)
	case a.config.Invite == nil || !a.config.Trusted(addressOf(req).AddrPort.Addr()):
		res = respond(req, Forbidden)
	case a.dialog(dialogID{req.CallID().Value(), param(req.From().Params, "tag")}) != nil:
		res = respond(req, loopDetected) // our own INVITE, led back to us
	default:
		s = a.newSession()
		s.do(func() { s.invited(req, tx) })
		return
	}
	_ = tx.Respond(res)
}

// retryAfter is short: a trunk should try another node now, and this one again soon.
const retryAfter = "5"

func (a *Agent) options(req *wire.Request, ready bool) *wire.Response {
	if !ready {
		res := respond(req, Unavailable)
		add(res, "Retry-After", retryAfter)
		return res
	}
	res := respond(req, OK)
	add(res, "Allow", allowed)
	add(res, "Supported", supported)
	add(res, "Accept", acceptedTypes)
	return res
}

func (s *Session) invited(req *wire.Request, tx *wire.ServerTx) {
	source := addressOf(req)
	bound, advertised, err := s.agent.local(source)
	if err != nil {
		_ = tx.Respond(respond(req, serverError))
		return
	}
	from, to := req.From(), req.To()
	s.dialog = dialog{
		callID: req.CallID().Value(), target: from.Address, routes: recordedRoutes(req),
		local:   party{to.DisplayName, to.Address, token()},
		remote:  party{from.DisplayName, from.Address, param(from.Params, "tag")},
		contact: advertised.URI("psap"), peer: hop{source, source.AddrPort.Addr().String()},
	}
	s.dialog.follow(req)
	s.incoming = &invite{req: req, tx: tx, first: true}
	s.register()

	offer, data := readBody(req)
	in := &Incoming{
		CallID: printable(s.dialog.callID), Source: source, Route: Route{bound.AddrPort.Addr(), advertised.AddrPort.Addr()},
		Dialled: URI{req.Recipient}, To: URI{to.Address}, Caller: identity(req), Data: data,
		TakesData: lists(req, "Recv-Info", infoPackage), req: req,
	}
	s.negotiation.address = in.Route.Advertised
	if len(offer) > 0 {
		in.NoAudio = s.negotiation.takeOffer(offer)
	}
	s.notify = s.agent.config.Invite(s, in)
	cancelled := func(*wire.Request) { s.do(func() { s.end(Ended{Cause: Cancelled}) }) }
	if !tx.OnCancel(cancelled) {
		cancelled(nil)
	}
}

// identity prefers what the network asserts (RFC 3325) to what the caller claims.
func identity(req *wire.Request) Identity {
	unescape := strings.NewReplacer(`\\`, `\`, `\"`, `"`)
	id := Identity{URI{req.From().Address}.User(), printable(unescape.Replace(req.From().DisplayName))}
	for _, value := range list(req, "P-Asserted-Identity") {
		var uri URI
		var params wire.HeaderParams
		if name, err := wire.ParseAddressValue(value, &uri.wire, &params); err == nil && uri.User() != "" {
			if id.Number = uri.User(); name != "" {
				id.Name = printable(unescape.Replace(name))
			}
			if strings.Trim(id.Number, "+0123456789") == "" {
				break // a number is what can be called back
			}
		}
	}
	return id
}

// Answer says how to accept a call.
type Answer struct {
	Port      uint16 // for RTP
	Data      Data
	TakesData bool // offer the eCall INFO package
	Referable bool // the caller may transfer the call
	// Credentials answer challenges to our requests within the call.
	Credentials Credentials
}

// Ring tells the caller that we are being alerted.
func (s *Session) Ring() {
	s.do(func() {
		if s.incoming != nil {
			res := s.refusal(s.incoming.req, ringing)
			s.dialog.addContact(res)
			s.incoming.respond(res)
		}
	})
}

// Answer accepts an incoming call. Audio should flow from MediaChanged on, without waiting for the ACK.
func (s *Session) Answer(answer Answer) {
	s.do(func() {
		if in := s.incoming; in != nil {
			s.incoming, s.state = nil, confirmed
			s.negotiation.port, s.takesData, s.referable, s.credentials = answer.Port, answer.TakesData, answer.Referable, answer.Credentials
			s.accept(in, answer.Data)
		}
	})
}

// Reject refuses an incoming call. Unavailable goes with a Retry-After.
func (s *Session) Reject(status Status) {
	s.do(func() {
		if s.incoming != nil {
			s.incoming.respond(s.refusal(s.incoming.req, status))
			s.end(Ended{Cause: Closed})
		}
	})
}

// refusal returns a bodiless response that bears our tag.
func (s *Session) refusal(req *wire.Request, status Status) *wire.Response {
	res := respond(req, status)
	res.To().Params.Add("tag", s.dialog.local.tag)
	add(res, "Server", s.agent.config.UserAgent)
	switch status {
	case Unavailable:
		add(res, "Retry-After", retryAfter)
	case NotAcceptable:
		add(res, "Warning", fmt.Sprintf(`305 %s "Offer G.711 (PCMA or PCMU) over RTP/AVP or RTP/SAVP"`, s.agent.config.UserAgent))
	default:
	}
	return res
}

// addCapabilities belongs in each message that begins or refreshes the session.
func (s *Session) addCapabilities(m wire.Message) {
	s.dialog.addContact(m)
	add(m, "Allow", allowed)
	if add(m, "Supported", supported); s.takesData {
		add(m, "Recv-Info", infoPackage)
		add(m, "Accept", acceptedTypes)
	}
}

// accept sends the 200 for an INVITE: with our answer, or with an offer if it had none.
func (s *Session) accept(in *invite, data Data) {
	res := s.refusal(in.req, OK)
	s.addCapabilities(res)
	s.grantTimer(in.req, res)
	answering := s.negotiation.offered
	setBody(res, s.negotiation.describe(), data)
	if in.tx.Err() == nil {
		in.respond(res)
	}
	if answering {
		s.notify(MediaChanged{s.negotiation.media()})
	}
	s.stopRepeating()
	s.unacked = in
	s.repeat(in, res, wire.T1, time.Now().Add(64*wire.T1))
	go func() { // an ACK with the INVITE's branch goes to its transaction
		select {
		case ack := <-in.tx.Acks():
			s.do(func() { s.acknowledged(ack) })
		case <-in.acked:
		case <-in.tx.Done():
		}
	}()
}

// repeat resends a 200 until its ACK comes (RFC 3261, 13.3.1.4).
func (s *Session) repeat(in *invite, res *wire.Response, interval time.Duration, deadline time.Time) {
	if in.acked == nil {
		in.acked = make(chan struct{})
	}
	in.repeat = s.after(min(interval, time.Until(deadline)), func() {
		switch {
		case s.unacked != in:
		case time.Now().Before(deadline):
			in.respond(res)
			s.repeat(in, res, min(2*interval, wire.T2), deadline)
		default:
			if s.stopRepeating(); in.first {
				s.notify(Unconfirmed{})
			}
		}
	})
}

func (s *Session) stopRepeating() {
	if in := s.unacked; in != nil {
		in.repeat.Stop()
		close(in.acked)
		s.unacked = nil
	}
}

// acknowledged matches an ACK by its CSeq, as later requests may have overtaken it.
func (s *Session) acknowledged(ack *wire.Request) {
	in := s.unacked
	if in == nil || ack.CSeq().SeqNo != in.req.CSeq().SeqNo {
		return
	}
	if s.stopRepeating(); !s.negotiation.offering {
		return
	}
	answer, _ := readBody(ack)
	if err := s.takeAnswer(answer); err != nil && in.first {
		s.hangUp(Ended{Cause: Failed, Err: err})
	}
}

func (s *Session) takeAnswer(answer []byte) error {
	err := s.negotiation.takeAnswer(answer)
	if err == nil {
		s.notify(MediaChanged{s.negotiation.media()})
	}
	return err
}
