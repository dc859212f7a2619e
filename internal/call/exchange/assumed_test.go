package exchange

import (
	"testing"

	"example.com/psap-sip/internal/assumed"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

func assuming(change func(*assumed.Values)) *tables.Set {
	v := assumed.Defaults()
	change(&v)
	return lab.With(v)
}

// The vehicle reads the downlink with the plain lab tables, so the story has the bits as they are on the wire.
func TestTheAssumedValuesReachTheVehicle(t *testing.T) {
	h := newHarness(t, pushpull.Push, assuming(func(v *assumed.Values) {
		v.BitOrder = assumed.LowBitFirst
		v.HlackOrder = assumed.LowHalfFirst
		v.PushFormat = assumed.HigherLayer
		v.PositiveACK = 0b0001
		v.ClearDownACK = 0b0110
	}))
	h.vehicle = modem.NewIVS(lab.WithPush(modem.Hlack(0b1100)), tables.LowFirst.Payload(octets()))
	h.vehicle.SendStart()
	h.carryOut(h.Invited(sip.Data{}, false))
	h.runUntil("ring")
	same(t, "the event's bit order", h.lastEvent().BitOrder, "lsb_first")
	h.run(6 * second)
	h.act(event.ClearDown)
	h.run(6 * second)
	h.wantStory("answer, initiation, uplink_sync, msd:inband, ring, (heard 0100), action:clear_down, hang up, (heard 1001)")
}

func TestAVehicleThatNeedsNoModemIsNotWaitedFor(t *testing.T) {
	without := assuming(func(v *assumed.Values) { v.ModemFallback = false })
	for name, c := range map[string]struct {
		set         *tables.Set
		invite      sip.Data
		acceptsINFO bool
		want        string
	}{
		"by default":           {lab, sip.Data{}, true, "answer"},
		"without the fallback": {without, sip.Data{}, true, "answer, fallback:no_modem, ring"},
		"an in-band call":      {without, sip.Data{}, false, "answer"},
		"an invalid MSD":       {without, part([]byte{9}), true, "msd_invalid:sip, answer{m false}"},
	} {
		t.Run(name, func(t *testing.T) {
			h := newHarness(t, pushpull.Push, c.set)
			h.carryOut(h.Invited(c.invite, c.acceptsINFO))
			h.wantStory(c.want)
			h.connect(lab.Tables, octets())
			h.vehicle.SendStart()
			h.runUntil("msd:inband")
		})
	}
}

func TestEuroNCAPHasTheAssumedUnitInBandAndBySIP(t *testing.T) {
	content := octets(func(m *msd.MSD) {
		m.Additional = &msd.Additional{OID: "8.1", Data: []byte{0x08, 0x32, 0xd2, 0x84, 0x80}}
	})
	for _, invite := range []sip.Data{{}, part(content)} {
		h := newHarness(t, pushpull.Pull, assuming(func(v *assumed.Values) { v.EuroNCAPUnit = msd.MilesPerHour }))
		h.connect(lab.Tables, content)
		h.carryOut(h.Invited(invite, false))
		h.run(4 * second)
		ncap, _ := h.Latest().EuroNCAP()
		same(t, "the data", ncap.String(), "impact: front; change of speed x -45, y 10 mph (sensor limit 125)")
	}
}
