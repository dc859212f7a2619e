package call

import (
	"cmp"
	"strconv"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// headers tell a PBX what it can show on a phone.
func (c *call) headers() []sip.Header {
	headers := []sip.Header{{Name: "Priority", Value: "emergency"}}
	add := func(name, value string) { headers = append(headers, sip.Header{Name: "X-eCall-" + name, Value: value}) }
	add("Id", string(c.id))
	add("Kind", string(c.line.Kind))
	if m := c.data.latest; m != nil {
		if add("VIN", m.VIN); m.Position.Known() {
			add("Position", m.Position.String())
			add("Position-Trusted", strconv.FormatBool(m.PositionTrusted))
		}
	}
	return headers
}

// identity is the caller as an operator's phone shows them.
func (c *call) identity() sip.Identity {
	shown := config.Shown{Kind: c.line.Kind, Name: c.origin.Name}
	if m := c.data.latest; m != nil {
		shown.VIN = m.VIN
		if m.Position.Known() {
			shown.Place = m.Position.String()
		}
	}
	return sip.Identity{Number: c.origin.Caller, Name: c.board.Settings().Operator.Display.For(shown)}
}

// body returns the latest MSD and the best position, for a system that takes RFC 8147.
func (c *call) body() sip.Data {
	d := sip.Data{Location: c.data.location}
	if m := c.data.latest; m != nil {
		d.MSD = &sip.MSD{Octets: m.Octets}
		if m.Position.Known() && (m.PositionTrusted || d.Location == nil) {
			d.Location = &sip.Location{Latitude: m.Position.Latitude.Degrees(), Longitude: m.Position.Longitude.Degrees(), Method: "GPS"}
		}
	}
	return d
}

// forwardMSD gives a gateway target the latest MSD, unless it has that.
func (c *call) forwardMSD() {
	if o := c.bridged(); o != nil && o.target.Gateway && o.lastMSD != c.data.latest {
		o.lastMSD = c.data.latest
		o.SendData(sip.Data{MSD: c.body().MSD})
	}
}

// operatorControl takes a request of the operator's system.
func (c *call) operatorControl(from *operatorLeg, control *sip.Control) {
	switch {
	case control == nil || from != c.bridged():
	case control.RequestMSD:
		if err := c.act(event.RequestMSD, from.name()); err != nil {
			c.refuseOperator(control.ID, "unable", err.Error())
		} else if c.data.request != nil {
			c.data.request.ref = cmp.Or(control.ID, "unknown")
		}
	case control.Unsupported:
		c.refuseOperator(control.ID, "unsupported", "")
	}
}

func (c *call) refuseOperator(ref, reason, details string) {
	if o := c.bridged(); o != nil {
		o.SendData(sip.Data{Control: &sip.Control{Refusal: &sip.Refusal{Ref: ref, Reason: reason, Details: details}}})
	}
}
