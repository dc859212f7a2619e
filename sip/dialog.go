package sip

import (
	"net/netip"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

const (
	allowed   = "INVITE, ACK, BYE, CANCEL, OPTIONS, INFO, UPDATE, PRACK, REFER"
	supported = "timer, 100rel, replaces"
)

// dialog is the state of a dialog (RFC 3261, section 12). Copies of a dialog share one pending.
// The pending is nil where no session exists, as for REGISTER.
type dialog struct {
	*pending
	callID        string
	local, remote party
	sequence      uint32 // the CSeq of our last request
	target        wire.Uri
	routes        []route
	hops          Hops // the hops that the call had made before it reached us
	contact       URI
	peer          hop  // the hop that the initial INVITE came from or went to
	early         bool // the dialog was created by a provisional response to our INVITE
}

// party is one end of a dialog.
type party struct {
	name string // the display name, escaped as between quotes
	uri  wire.Uri
	tag  string
}

func (p party) params() (params wire.HeaderParams) {
	if p.tag != "" {
		params.Add("tag", p.tag)
	}
	return params
}

// address returns the party's name and URI as a header value, without the tag.
func (p party) address() string {
	if p.name == "" {
		return "<" + p.uri.String() + ">"
	}
	return `"` + p.name + `" <` + p.uri.String() + ">"
}

func (d *dialog) id() dialogID { return dialogID{d.callID, d.local.tag} }

// newRequest returns the dialog's next request.
func (d *dialog) newRequest(method wire.RequestMethod) *wire.Request {
	d.sequence++
	return d.requestWithSequence(method, d.sequence)
}

func (d *dialog) requestWithSequence(method wire.RequestMethod, sequence uint32) *wire.Request {
	target := d.target
	routes := d.routes
	if len(routes) > 0 && routes[0].strict() {
		last := route{value: "<" + target.String() + ">"}
		target = routes[0].uri.wire
		routes = append(slices.Clone(routes[1:]), last)
	}
	req := wire.NewRequest(method, *target.Clone())
	for _, r := range routes {
		header.Add(req, "Route", r.value)
	}
	hops := maxHops
	if d.remote.tag == "" {
		hops -= min(d.hops, maxHops)
	}
	req.AppendHeader(new(wire.MaxForwardsHeader(hops)))
	req.AppendHeader(&wire.FromHeader{
		DisplayName: d.local.name,
		Address:     *d.local.uri.Clone(),
		Params:      d.local.params(),
	})
	req.AppendHeader(&wire.ToHeader{
		DisplayName: d.remote.name,
		Address:     *d.remote.uri.Clone(),
		Params:      d.remote.params(),
	})
	req.AppendHeader(new(wire.CallIDHeader(d.callID)))
	req.AppendHeader(&wire.CSeqHeader{SeqNo: sequence, MethodName: method})
	req.SetBody(nil)
	return req
}

func (d *dialog) addContact(m wire.Message) {
	m.AppendHeader(&wire.ContactHeader{Address: *d.contact.wire.Clone()})
}

// refreshTarget sets the remote target to the message's first usable Contact.
func (d *dialog) refreshTarget(m wire.Message) {
	for _, h := range m.GetHeaders("Contact") {
		contact, ok := h.(*wire.ContactHeader)
		if ok && contact.Address.Host != "" && !contact.Address.Wildcard {
			d.target = contact.Address
			return
		}
	}
}

// answeredBy returns the dialog that a response to our INVITE creates.
func (d dialog) answeredBy(res *wire.Response) dialog {
	d.remote.tag = param(res.To().Params, "tag")
	d.routes = recordedRoutes(res)
	slices.Reverse(d.routes)
	d.early = res.IsProvisional()
	d.refreshTarget(res)
	return d
}

// route is one entry of a dialog's route set.
type route struct {
	value string // the Record-Route value, which is sent back unchanged in Route
	uri   URI
}

// strict reports whether the proxy wants its own address as the Request-URI, as in RFC 2543.
func (r route) strict() bool {
	isLoose := func(name string) bool { return strings.EqualFold(name, "lr") }
	loose := slices.ContainsFunc(r.uri.wire.UriParams.Keys(), isLoose) || header.HasParameter(r.value, "lr")
	return !r.uri.IsZero() && !loose
}

func recordedRoutes(m wire.Message) (routes []route) {
	for _, value := range header.List(m, "Record-Route") {
		a, _ := header.ParseNameAddr(value) // A value that we cannot parse is kept, because its proxy may be able to.
		routes = append(routes, route{value, URI{a.URI}})
	}
	return routes
}

// firstHop returns the first URI of the route set, or the remote target if the route set is empty.
func (d *dialog) firstHop() URI {
	if len(d.routes) > 0 {
		return d.routes[0].uri
	}
	return URI{d.target}
}

// nextHop returns the hop to which the dialog's requests are sent. It falls back to the dialog's peer if the first hop
// cannot be resolved, appears to be behind NAT, or would leave TLS. It may block on DNS.
func (a *Agent) nextHop(d *dialog) hop {
	if d.peer.Transport != UDP && a.sockets.Connected(d.peer.socket()) {
		return d.peer // The peer may be reachable only over this connection.
	}
	next := d.firstHop()
	resolve := a.resolve
	if known, ok := a.dnsCache.Get(next.serverName()); ok {
		if slices.Contains(known, d.peer) {
			return d.peer // Of that name's servers, this is the one that knows the dialog.
		}
		resolve = a.resolveServer
	}
	hops, err := resolve(next)
	if err != nil {
		return d.peer
	}
	h := hops[0]
	if i := slices.IndexFunc(hops, func(h hop) bool { return h.Address == d.peer.Address }); i >= 0 {
		h = hops[i]
	}
	leavesTLS := d.peer.Transport == TLS && h.Transport != TLS
	if leavesTLS || isBehindNAT(h.AddrPort.Addr(), d.peer.AddrPort.Addr()) {
		return d.peer
	}
	return h
}

// isBehindNAT reports whether the address that a peer has named is unusable, judging by the address at which we have seen the peer.
func isBehindNAT(named, seen netip.Addr) bool {
	privateName := named.IsPrivate() && !seen.IsPrivate()
	loopbackName := named.IsLoopback() && !seen.IsLoopback()
	return privateName || loopbackName || named.IsUnspecified()
}
