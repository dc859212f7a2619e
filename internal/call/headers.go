package call

import (
	"cmp"
	"encoding/hex"
	"strconv"
	"strings"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/sip"
)

const (
	idHeader  = "X-eCall-Id"
	refHeader = "X-eCall-Ref"

	// maxPassed bounds the headers that are copied from a trunk's INVITE, in octets: ours must still fit a datagram.
	maxPassed = 16 << 10
)

// eCallHeaders tell a PBX what it can show on a phone.
func (c *call) eCallHeaders() (headers []sip.Header) {
	add := func(name, value string) { headers = append(headers, sip.Header{Name: name, Value: value}) }
	add(idHeader, string(c.id))
	add("X-eCall-Kind", string(c.exchange.Kind()))
	if c.origin.Ref != "" {
		add(refHeader, c.origin.Ref)
	}
	m := c.exchange.Latest()
	if m == nil {
		return headers
	}
	add("X-eCall-VIN", m.VIN)
	if m.Position.Known() {
		add("X-eCall-Position", m.Position.String())
		add("X-eCall-Position-Trusted", strconv.FormatBool(m.PositionTrusted))
	}
	if place := c.place.String(); place != "" {
		add("X-eCall-Place", place)
	}
	add("X-eCall-MSD", hex.EncodeToString(m.Octets))
	return headers
}

// passedHeaders returns what goes from a trunk's INVITE to the operator's: the named headers, and an emergency network's ids.
func passedHeaders(in *sip.Incoming, names []config.HeaderName) (headers []sip.Header) {
	room := maxPassed
	pass := func(h sip.Header) {
		room -= len(h.Name) + len(h.Value)
		if room >= 0 {
			headers = append(headers, h)
		}
	}
	passesCallInfo := false
	for _, name := range names {
		passesCallInfo = passesCallInfo || name.Is("Call-Info")
		if name.Is(refHeader) { // one of eCallHeaders
			continue
		}
		for _, value := range in.Headers(string(name)) {
			value = withoutPartReferences(value)
			if value != "" {
				pass(sip.Header{Name: string(name), Value: value})
			}
		}
	}
	for _, block := range in.Data.Blocks {
		if h, isID := block.CallInfo(); isID && !passesCallInfo {
			pass(h)
		}
	}
	return headers
}

// withoutPartReferences takes from a list the items that point to a body part, as our INVITE has other parts.
func withoutPartReferences(value string) string {
	var kept []string
	for item := range strings.SplitSeq(value, ",") {
		if !strings.HasPrefix(strings.ToLower(strings.TrimSpace(item)), "<cid:") {
			kept = append(kept, item)
		}
	}
	return strings.TrimSpace(strings.Join(kept, ","))
}

// identity is the caller as an operator's phone shows them.
func (c *call) identity() sip.Identity {
	shown := config.DisplayValues{Kind: c.exchange.Kind(), Name: c.origin.Name}
	if m := c.exchange.Latest(); m != nil {
		shown.VIN = m.VIN
		if m.Position.Known() {
			shown.Place = cmp.Or(c.place.String(), m.Position.String())
		}
	}
	return sip.Identity{Number: c.origin.Caller, Name: c.switchboard.Settings().Operator.Display.For(shown)}
}
