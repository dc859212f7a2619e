package call

import (
	"cmp"
	"encoding/hex"
	"strconv"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

const (
	idHeader  = "X-eCall-Id"
	refHeader = "X-eCall-Ref"
)

// summary is what a PBX and an operator's phone are told about a call.
type summary struct {
	id     event.CallID
	origin *event.Origin
	kind   event.Kind
	msd    *msd.MSD     // The latest MSD, or nil.
	place  *event.Place // The place of that MSD, or nil.
}

func (c *call) summary() summary {
	return summary{id: c.id, origin: &c.origin, kind: c.exchange.Kind(), msd: c.exchange.Latest(), place: c.place}
}

// headers returns the X-eCall headers, which a PBX can show on a phone.
func (s summary) headers() (headers []sip.Header) {
	add := func(name, value string) { headers = append(headers, sip.Header{Name: name, Value: value}) }
	add(idHeader, string(s.id))
	add("X-eCall-Kind", string(s.kind))
	if s.origin.Ref != "" {
		add(refHeader, s.origin.Ref)
	}
	if s.msd == nil {
		return headers
	}
	add("X-eCall-VIN", s.msd.VIN)
	if s.msd.Position.Known() {
		add("X-eCall-Position", s.msd.Position.String())
		add("X-eCall-Position-Trusted", strconv.FormatBool(s.msd.PositionTrusted))
	}
	if place := s.place.String(); place != "" {
		add("X-eCall-Place", place)
	}
	add("X-eCall-MSD", hex.EncodeToString(s.msd.Octets))
	return headers
}

// identity returns the number and the name that an operator's phone shows for the caller.
func (s summary) identity(display config.Display) sip.Identity {
	values := config.DisplayValues{Kind: s.kind, Name: s.origin.Name}
	if s.msd != nil {
		values.VIN = s.msd.VIN
		if s.msd.Position.Known() {
			values.Place = cmp.Or(s.place.String(), s.msd.Position.String())
		}
	}
	return sip.Identity{Number: s.origin.Caller, Name: display.For(values)}
}
