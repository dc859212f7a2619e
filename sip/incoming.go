package sip

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// Incoming describes a new incoming call.
type Incoming struct {
	CallID string
	// Source is the address from which the INVITE was received.
	Source Address
	// Route has our own addresses on the way to Source. It is not the Route header.
	Route Route
	// Dialled is the Request-URI.
	Dialled URI
	// To is the URI in the To header. A proxy that rewrites the Request-URI leaves To unchanged.
	To     URI
	Caller Identity
	// PhoneContext says where the caller's number is valid, if it is a local number (RFC 3966).
	PhoneContext string
	// Hops is the number of hops that the INVITE has made, assuming that its Max-Forwards began at 70.
	Hops Hops
	Data Data
	// TakesData says that the caller accepts the eCall INFO package.
	TakesData bool
	// NoAudio, if not nil, says why the SDP offer cannot be answered. The owner must reject such a call.
	NoAudio error
	// Codec is the codec that [Session.Answer] will agree to, or "" if the INVITE has no usable offer.
	Codec Codec
	// Text says that the offer has real-time text.
	Text bool

	req *wire.Request
}

// Header returns the value of the INVITE's first header with the given name, or "" if there is none.
func (in *Incoming) Header(name string) string { return header.Get(in.req, name) }

// Headers returns the values of all of the INVITE's headers with the given name, each as one line of printable text.
func (in *Incoming) Headers(name string) (values []string) {
	for _, h := range in.req.GetHeaders(name) {
		values = append(values, header.OneLine(h.Value(), maxHeader))
	}
	return values
}

// maxEarlierTargets limits the result of Incoming.EarlierTargets.
const maxEarlierTargets = 32

// EarlierTargets returns the URIs to which the call was sent before a proxy or a PBX rewrote the Request-URI. They come
// from History-Info (RFC 7044), Diversion (RFC 5806) and P-Called-Party-ID (RFC 7315). An unreadable entry is skipped.
func (in *Incoming) EarlierTargets() (targets []URI) {
	for _, name := range []string{"History-Info", "Diversion", "P-Called-Party-ID"} {
		for _, value := range header.List(in.req, name) {
			entry, err := header.ParseNameAddr(uriHeaders.ReplaceAllString(value, ">"))
			if err == nil && len(targets) < maxEarlierTargets {
				targets = append(targets, URI{entry.URI})
			}
		}
	}
	return targets
}

// uriHeaders matches the headers at the end of a URI in angle brackets, such as the Reason in an entry of History-Info.
var uriHeaders = regexp.MustCompile(`\?[^<>]*>`)

// Hops counts the proxies and back-to-back user agents that a request has passed.
type Hops uint8

// maxHops is the value with which Max-Forwards usually begins.
const maxHops Hops = 70

func hopsLeft(req *wire.Request) Hops {
	left, err := strconv.ParseUint(header.Get(req, "Max-Forwards"), 10, 32)
	if err != nil {
		return maxHops
	}
	return Hops(min(left, uint64(maxHops)))
}

// parseIncoming describes the call of an INVITE, and returns the INVITE's SDP.
// It reads the headers as text, so it also works on a malformed request that the function salvage has rebuilt.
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
	// RFC 3261 calls for 420 here, but we do not refuse an emergency call because of an extension.
	if unknown := unknownRequirements(req); len(unknown) > 0 {
		in.Data.Warnings = append(in.Data.Warnings, header.Printable("the INVITE requires what we do not support, which was ignored: "+strings.Join(unknown, ", ")))
	}
	return in, offer
}

// newInboundDialog returns the dialog that a received INVITE creates.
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

// handleInitialInvite sets up the session of an incoming call, and passes it to Config.Invite.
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

// Contact returns the URI in the INVITE's Contact header, or in its From header if it has no Contact.
func (in *Incoming) Contact() URI {
	contact, _ := header.ParseNameAddr(cmp.Or(in.Header("Contact"), in.Header("From"))) // An error leaves the URI zero.
	return URI{contact.URI}
}
