package call

import (
	"cmp"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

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
