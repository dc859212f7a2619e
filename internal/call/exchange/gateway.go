package exchange

import (
	"cmp"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// Gateway records which MSD has been sent to one operator's system that supports RFC 8147. The zero value is ready for use.
type Gateway struct{ sent *msd.MSD }

// Invitation returns the body of the INVITE to the gateway: the latest MSD, and the best position.
func (g *Gateway) Invitation(m *Machine) sip.Data {
	d, _ := g.Update(m)
	d.Location = m.bestLocation()
	return d
}

// Update returns the body of an INFO with the latest MSD. due is false if the gateway already has that MSD.
func (g *Gateway) Update(m *Machine) (d sip.Data, due bool) {
	if g.sent == m.known.Latest {
		return d, false
	}
	g.sent = m.known.Latest
	return sip.Data{MSD: &sip.MSD{Octets: m.known.Latest.Octets}}, true
}

// bestLocation returns the vehicle's position. It returns the network's location instead if the vehicle has no position,
// or if the vehicle does not trust its position and the network has sent a location.
func (m *Machine) bestLocation() *sip.Location {
	if m.known.Latest == nil || !m.known.Latest.Position.Known() {
		return (*sip.Location)(m.location)
	}
	if !m.known.Latest.PositionTrusted && m.location != nil {
		return (*sip.Location)(m.location)
	}
	at := m.known.Latest.Position
	return &sip.Location{Latitude: at.Latitude.Degrees(), Longitude: at.Longitude.Degrees(), Method: "GPS"}
}

// Control handles a control block (RFC 8147) from the system of the operator who has the caller, or of a party.
func (m *Machine) Control(control *sip.Control, from string) Step {
	switch {
	case control == nil:
	case control.RequestMSD:
		if err := m.act(event.RequestMSD, from); err != nil {
			m.refuseOperator(control.ID, "unable", err.Error())
		} else if m.request != nil {
			m.request.ref = cmp.Or(control.ID, "unknown")
		}
	case control.Unsupported:
		m.refuseOperator(control.ID, "unsupported", "")
	}
	return m.endStep()
}

func (m *Machine) refuseOperator(ref, reason, details string) {
	refusal := &sip.Refusal{Ref: ref, Reason: reason, Details: details}
	m.emit(Action{Verb: InfoToOperator, Data: sip.Data{Control: &sip.Control{Refusal: refusal}}})
}
