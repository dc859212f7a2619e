package demo

import (
	"context"
	"fmt"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// consoleNumber is the number whose calls wait for the user at the console. The simulated operator takes all other calls.
const consoleNumber = "0112"

// demoCaller is a simulated caller that calls after the first call, when Options.Stay is set.
type demoCaller struct {
	number  string
	ng      bool
	hangsUp bool           // before an operator answers
	vehicle func(*msd.MSD) // changes the sample; nil for a person with a phone
}

var demoCallers = []demoCaller{
	{number: "+436770000201", ng: true, hangsUp: true, vehicle: func(m *msd.MSD) {
		m.VIN = "WM9DEMXBKE0000201"
		m.VehicleType = "L3e"
		m.Propulsion = msd.Gasoline
		m.Occupants = 1
		m.Position = msd.Position{Latitude: 171_520_000, Longitude: 56_870_000}
		m.Direction = 140
	}},
	{number: "+436770000202"},
	{number: "+436770000203", ng: true, vehicle: func(m *msd.MSD) {
		m.VIN = "WM9DEMXTRK0000203"
		m.VehicleType = "N3"
		m.Propulsion = msd.Diesel | msd.CNG
		m.Occupants = msd.UnknownOccupants
		m.Automatic = false
		m.PositionTrusted = false
		m.Position = msd.Position{Latitude: 173_310_000, Longitude: 59_400_000}
	}},
	{number: "+436770000204", vehicle: func(m *msd.MSD) {
		m.VIN = "WM9DEMXCAR0000204"
		m.Propulsion = msd.Electric
		m.Occupants = 3
		m.Position = msd.Position{Latitude: 169_685_762, Longitude: 34_268_263} // in Vaduz, whose country makes a small map file
		m.Additional = &msd.Additional{OID: "8.1", Data: []byte{0x08, 0x32, 0xd2, 0x84, 0x80}}
	}},
}

func (s *stage) profile(c demoCaller) sim.Profile {
	p := sim.Profile{Identity: sip.Identity{Number: c.number}, Voice: sim.CallerVoice, Parrot: true}
	if m := sim.SampleMSD(); c.vehicle != nil {
		m.TestCall = false
		c.vehicle(m)
		octets, err := m.Encode()
		if err != nil {
			panic(err) // these MSDs are fixed, and a test encodes them all
		}
		p.Vehicle = &sim.Vehicle{MSD: octets, Tables: s.tables, NG: c.ng}
	}
	return p
}

func (s *stage) answerCallBack(in *sip.Incoming) sim.Profile {
	for _, c := range demoCallers {
		if c.number == in.Dialled.User() {
			return s.profile(c)
		}
	}
	octets, _ := sim.SampleMSD().Encode() // show has encoded it before
	return sim.Profile{Voice: sim.CallerVoice, Vehicle: &sim.Vehicle{MSD: octets, Tables: s.tables, NG: s.NG}}
}

// stay places calls of different kinds, and leaves them for the console to act on.
func (s *stage) stay(ctx context.Context) error {
	fmt.Fprintf(s.Out, `
More calls are coming in. Open %s and press Answer to talk to one.
The simulated caller beeps, and repeats what you say a second later.
In a call, put the caller on hold, or add a contact. Each contact answers after a moment:
  Ambulance    sounds like a siren, and takes the caller over when you hang up
  Interpreter  plays three rising notes, and cannot take the caller over
Ctrl-C ends the demo.
`, s.endpoint.URL())
	for _, c := range demoCallers {
		target := s.emergencyURI()
		if !c.ng {
			target = s.endpoint.SIP()[0].URI(consoleNumber)
		}
		caller := s.vehicles.Call(target, s.profile(c))
		if c.hangsUp {
			_, _ = caller.Await(ctx, sim.Answered)
			caller.HangUp()
		}
		select {
		case <-time.After(time.Second / 2):
		case <-ctx.Done():
		}
	}
	<-ctx.Done()
	return nil
}
