package sim

import (
	"time"

	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// The vehicle's timers (EN 16062).
const (
	t3 = 2 * time.Second  // of INITIATION
	t5 = 5 * time.Second  // for START
	t6 = 5 * time.Second  // for the application's ACK
	t7 = 20 * time.Second // of sending
)

const clearDown = 0b0010

// Vehicle describes an eCall unit.
type Vehicle struct {
	MSD    []byte
	Tables *modem.Tables
	Pull   bool // wait for START, and send no INITIATION
	NG     bool // send the MSD in the INVITE
	// KeepURI dials the target as it is, where an NG call would dial its URN there.
	KeepURI bool
	// Deaf spares the CPU that listening for START takes.
	Deaf bool
}

// SampleMSD returns a test call from a car in Vienna, now.
func SampleMSD() *msd.MSD {
	return &msd.MSD{
		Version:         msd.V3,
		MessageID:       1,
		Automatic:       true,
		TestCall:        true,
		PositionTrusted: true,
		VehicleType:     "M1",
		VIN:             "WM9TESTCALL000001",
		Propulsion:      msd.Gasoline | msd.Electric,
		Timestamp:       msd.Timestamp(time.Now().Unix()),
		Position:        msd.Position{Latitude: 173549520, Longitude: 58945680},
		Direction:       23,
		N1:              &msd.Delta{North: -14, East: -20},
		N2:              &msd.Delta{North: -8, East: -26},
		Occupants:       2,
	}
}

// unit is a Vehicle in a call.
type unit struct {
	Vehicle
	party   *Party
	ivs     *modem.IVS
	muted   bool
	phase   int  // counts up, so that a timer knows whether it still matters
	sending bool // the MSD
}

func newUnit(p *Party) *unit {
	u := &unit{Vehicle: *p.profile.Vehicle, party: p}
	u.ivs = modem.NewIVS(u.Tables, u.payload())
	return u
}

func (u *unit) payload() *modem.Payload {
	var p modem.Payload
	copy(p[:], u.MSD)
	return &p
}

// renew makes the incident's next MSD.
func (u *unit) renew() {
	if m, err := msd.Decode(u.MSD); err == nil {
		m.MessageID++
		if next, err := m.Encode(); err == nil {
			u.MSD = next
		}
	}
	u.ivs.SetPayload(u.payload())
}

func (u *unit) prepare(invitation *sip.Invitation) {
	if !u.NG {
		return
	}
	invitation.Data = sip.Data{MSD: &sip.MSD{Octets: u.MSD}}
	invitation.TakesData = true
	urn := "urn:service:sos.ecall.automatic"
	if m, err := msd.Decode(u.MSD); err == nil && m.TestCall {
		urn = "urn:service:test.sos.ecall"
	} else if err == nil && !m.Automatic {
		urn = "urn:service:sos.ecall.manual"
	}
	if !u.KeepURI {
		invitation.Via = invitation.Target
		invitation.Target, _ = sip.ParseURI(urn) // all three are valid
	}
}

func (u *unit) answered(control *sip.Control) {
	switch {
	case u.NG && control != nil && control.Ack != nil && control.Ack.Received:
		u.party.report(Acknowledged, "MSD acknowledged in the 200 OK")
		u.renew()
		return
	case u.NG:
		u.party.report(Progress, "the 200 OK does not acknowledge the MSD; turning to the modem")
	}
	if u.Pull {
		u.await(t5, "no START within 5 s (T5); is the line in pull mode?")
	} else {
		u.push()
	}
}

func (u *unit) push() {
	u.ivs.SendStart()
	u.party.report(Progress, "sending INITIATION")
	u.await(t5, "no START within 5 s (T5)")
	u.after(t3, u.ivs.Stop)
}

func (u *unit) info(control *sip.Control) {
	if control != nil && control.RequestMSD {
		u.party.leg.SendData(sip.Data{MSD: &sip.MSD{Octets: u.MSD}})
		u.party.report(Progress, "new MSD sent by INFO")
		u.renew()
	}
}

// await mutes the occupants and begins a phase, which is given up after a time.
func (u *unit) await(limit time.Duration, failure string) {
	u.phase++
	u.muted = true
	u.after(limit, func() { u.finish(GaveUp, failure) })
}

func (u *unit) after(delay time.Duration, f func()) {
	phase := u.phase
	u.party.loop.After(delay, func() {
		if u.phase == phase {
			f()
		}
	})
}

func (u *unit) finish(step Step, text string) {
	u.phase++
	u.muted = false
	u.sending = false
	u.ivs.Stop()
	u.party.report(step, "%s", text)
}

func (u *unit) hear(f *media.Frame) {
	u.ivs.Receive((*modem.Frame)(&f.Samples), modem.Loss(f.Lost))
	for _, n := range u.ivs.Notices() {
		switch bits, hlack := n.Message.Hlack(); {
		case n.Kind == modem.Failed:
			u.party.report(Progress, "%s", n.Fault)
		case n.Kind == modem.Synced:
			u.party.report(Progress, "START heard; sending the MSD in %v mode", n.Mode)
			if !u.sending {
				u.sending = true
				u.await(t7, "no ACK within 20 s (T7)")
			}
		case n.Message == modem.Ack && u.sending:
			u.sending = false
			u.party.report(Progress, "link-layer ACK heard")
			u.await(t6, "the CRC was good, but no application ACK came within 5 s (T6)")
			u.renew()
		case hlack && bits == clearDown:
			u.finish(ClearedDown, "told to clear down")
		case hlack && bits == 0:
			u.finish(Acknowledged, "MSD acknowledged by the application")
		}
	}
}

// transmit writes the modem's next frame, and reports whether the occupants are muted.
func (u *unit) transmit(out *media.Samples) bool {
	u.ivs.Transmit((*modem.Frame)(out))
	return u.muted
}
