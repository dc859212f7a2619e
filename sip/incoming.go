package sip

import (
	"cmp"
	"strconv"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// Incoming describes a new call.
type Incoming struct {
	CallID  string
	Source  Address
	Route   Route
	Dialled URI // the Request-URI
	To      URI // which a proxy leaves as it was when it rewrites the other
	Caller  Identity
	// PhoneContext says where the caller's number is valid, if that is a local one (RFC 3966).
	PhoneContext string
	// Hops is how many the INVITE has made, by its Max-Forwards.
	Hops Hops
	Data Data
	// TakesData says that the caller offered the eCall INFO package.
	TakesData bool
	// NoAudio says why the offer cannot be answered, or is nil. Such a call can only be rejected.
	NoAudio error
	// Codec is the one that Answer will agree to, or "" if the INVITE has no offer.
	Codec Codec
	// Text says that the offer has real-time text.
	Text bool

	req *wire.Request
}

// Header returns the first header of a name, or "".
func (in *Incoming) Header(name string) string { return header.Get(in.req, name) }

// Headers returns all headers of a name, each as one line of printable text.
func (in *Incoming) Headers(name string) (values []string) {
	for _, h := range in.req.GetHeaders(name) {
		values = append(values, header.OneLine(h.Value(), maxHeader))
	}
	return values
}

// Hops counts the proxies and back-to-back user agents that a request has passed.
type Hops uint8

// maxHops is the usual first Max-Forwards.
const maxHops Hops = 70

func hopsLeft(req *wire.Request) Hops {
	left, err := strconv.ParseUint(header.Get(req, "Max-Forwards"), 10, 32)
	if err != nil {
		return maxHops
	}
	return Hops(min(left, uint64(maxHops)))
}

// parseIncoming reads an INVITE, whose headers may all be plain text. It also returns its SDP.
func parseIncoming(req *wire.Request, source Address) (in *Incoming, offer []byte) {
	to, _ := header.ParseNameAddr(header.Get(req, "To"))
	in = &Incoming{
		CallID:    header.Printable(header.Get(req, "Call-ID")),
		Source:    source,
		Dialled:   URI{req.Recipient},
		To:        URI{to.URI},
		Hops:      maxHops - hopsLeft(req),
		TakesData: header.HasToken(req, "Recv-Info", infoPackage),
		req:       req,
	}
	in.Caller, in.PhoneContext = callerIdentity(req)
	offer, in.Data = readBody(req)
	// RFC 3261 would refuse these with 420. An emergency call is not refused over an extension.
	if unknown := unknownRequirements(req); len(unknown) > 0 {
		in.Data.Warnings = append(in.Data.Warnings, header.Printable("the INVITE requires what we do not support, which was ignored: "+strings.Join(unknown, ", ")))
	}
	return in, offer
}

// newInboundDialog returns the dialog that an INVITE to us begins.
func (a *Agent) newInboundDialog(req *wire.Request) (dialog, error) {
	source := addressOf(req)
	_, advertised, err := a.localAddresses(source)
	from, to := req.From(), req.To()
	d := dialog{
		pending: new(pending),
		callID:  req.CallID().Value(),
		target:  from.Address,
		routes:  recordedRoutes(req),
		local:   party{to.DisplayName, to.Address, randomToken()},
		remote:  party{from.DisplayName, from.Address, param(from.Params, "tag")},
		contact: advertised.URI("psap"),
		peer:    hop{source, source.AddrPort.Addr().String()},
	}
	d.refreshTarget(req)
	if source.Transport == TLS && (URI{req.Recipient}.isSIPS() || d.firstHop().isSIPS()) { // RFC 3261, 12.1.1
		d.contact = d.contact.asSIPS()
	}
	return d, err
}

func (s *Session) handleInitialInvite(req *wire.Request, tx *wire.ServerTx) {
	source := addressOf(req)
	bound, advertised, err := s.agent.localAddresses(source)
	if err == nil {
		s.dialog, err = s.agent.newInboundDialog(req)
	}
	if err != nil {
		s.forgetInvitation()
		s.agent.refuse(req, tx, serverError, err)
		return
	}
	s.unanswered = &receivedInvite{req: req, tx: tx, initial: true}
	s.inbound = true
	s.trackDialog()
	s.admitDialogHosts()

	in, offer := parseIncoming(req, source)
	in.Route = Route{bound.AddrPort.Addr(), advertised.AddrPort.Addr()}
	s.negotiation.address = in.Route.Advertised
	s.negotiation.bound = in.Route.Bound
	s.negotiation.peer = source.AddrPort.Addr()
	if len(offer) > 0 {
		in.NoAudio = s.negotiation.applyOffer(offer)
	}
	if s.negotiation.owesAnswer {
		in.Codec = s.negotiation.media().Codec
		in.Text = s.negotiation.theirText() != nil
	}
	s.notify = s.agent.config.Invite(s, in)
	cancelled := func(*wire.Request) { s.do(func() { s.end(Ended{Cause: Cancelled}) }) }
	if !tx.OnCancel(cancelled) {
		cancelled(nil)
	}
}

// Contact returns where the caller can be reached, or else its From.
func (in *Incoming) Contact() URI {
	contact, _ := header.ParseNameAddr(cmp.Or(in.Header("Contact"), in.Header("From"))) // what cannot be read is zero
	return URI{contact.URI}
}
