package sip

import (
	"net/netip"
	"slices"
	"strings"

	wire "github.com/emiago/sipgo/sip"
)

const (
	allowed   = "INVITE, ACK, BYE, CANCEL, OPTIONS, INFO, UPDATE, PRACK, REFER"
	supported = "timer, 100rel"
)

// dialog is the state of RFC 3261, section 12.
type dialog struct {
	callID        string
	local, remote party
	sequence      uint32 // of our last request
	target        wire.Uri
	routes        []wire.Uri
	contact       URI
	peer          hop // where the dialog began
}

// party is one end of a dialog.
type party struct {
	name string // escaped
	uri  wire.Uri
	tag  string
}

func (p party) params() (params wire.HeaderParams) {
	if p.tag != "" {
		params.Add("tag", p.tag)
	}
	return params
}

// address returns the party as a header without a tag has it.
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
	return d.numbered(method, d.sequence)
}

func (d *dialog) numbered(method wire.RequestMethod, sequence uint32) *wire.Request {
	target, routes := d.target, d.routes
	if len(routes) > 0 && !slices.ContainsFunc(routes[0].UriParams.Keys(), func(k string) bool { return strings.EqualFold(k, "lr") }) {
		target, routes = routes[0], append(slices.Clone(routes[1:]), target) // a strict router
	}
	req := wire.NewRequest(method, *target.Clone())
	for _, route := range routes {
		req.AppendHeader(&wire.RouteHeader{Address: *route.Clone()})
	}
	req.AppendHeader(new(wire.MaxForwardsHeader(70)))
	req.AppendHeader(&wire.FromHeader{DisplayName: d.local.name, Address: *d.local.uri.Clone(), Params: d.local.params()})
	req.AppendHeader(&wire.ToHeader{DisplayName: d.remote.name, Address: *d.remote.uri.Clone(), Params: d.remote.params()})
	req.AppendHeader(new(wire.CallIDHeader(d.callID)))
	req.AppendHeader(&wire.CSeqHeader{SeqNo: sequence, MethodName: method})
	req.SetBody(nil)
	return req
}

func (d *dialog) addContact(m wire.Message) {
	m.AppendHeader(&wire.ContactHeader{Address: *d.contact.wire.Clone()})
}

// follow takes the target from a message that refreshes it.
func (d *dialog) follow(m wire.Message) {
	for _, h := range m.GetHeaders("Contact") {
		if contact, ok := h.(*wire.ContactHeader); ok && contact.Address.Host != "" && !contact.Address.Wildcard {
			d.target = contact.Address
			return
		}
	}
}

// answeredBy returns the dialog that a response to our INVITE begins.
func (d dialog) answeredBy(res *wire.Response) dialog {
	d.remote.tag, d.routes = param(res.To().Params, "tag"), recordedRoutes(res)
	slices.Reverse(d.routes)
	d.follow(res)
	return d
}

func recordedRoutes(m wire.Message) (routes []wire.Uri) {
	for _, h := range m.GetHeaders("Record-Route") {
		if route, ok := h.(*wire.RecordRouteHeader); ok {
			routes = append(routes, route.Address)
		}
	}
	return routes
}

// nextHop returns where the dialog's requests go. It may block on DNS.
func (a *Agent) nextHop(d *dialog) hop {
	if d.peer.Transport != UDP && a.connected(d.peer.Address) {
		return d.peer // the peer may be reachable by this connection alone
	}
	next := URI{d.target}
	if len(d.routes) > 0 {
		next = URI{d.routes[0]}
	}
	hops, err := a.resolve(next)
	if err != nil {
		return d.peer
	}
	h := hops[max(slices.IndexFunc(hops, func(h hop) bool { return h.Address == d.peer.Address }), 0)]
	named, seen := h.AddrPort.Addr(), d.peer.AddrPort.Addr()
	behindNAT := named.IsPrivate() && !seen.IsPrivate() || named.IsLoopback() && !seen.IsLoopback() || named.IsUnspecified()
	if behindNAT || d.peer.Transport == TLS && h.Transport != TLS {
		return d.peer
	}
	return h
}

// expectPeers lets the dialog's other addresses be heard, as their requests may bypass the first hop.
func (a *Agent) expectPeers(d *dialog) {
	for _, uri := range append(slices.Clip(d.routes), d.target) {
		if ip, err := netip.ParseAddr(URI{uri}.Host()); err == nil {
			a.expect(ip)
		}
	}
}
