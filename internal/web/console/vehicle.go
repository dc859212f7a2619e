package console

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/msd"
)

type fact struct{ Name, Value string }

type change struct{ Name, Before, After string }

// hazards returns what on board is a danger to rescuers.
func (t *tongue) hazards(c calls.Call) (all []string) {
	if c.MSD == nil {
		return nil
	}
	for _, fuel := range (c.MSD.Propulsion & (msd.Electric | msd.Hydrogen | msd.CNG | msd.LPG)).Names() {
		all = append(all, t.name("hazard", fuel))
	}
	return all
}

func (t *tongue) either(condition bool, yes, no string) string {
	if condition {
		return t.say(yes)
	}
	return t.say(no)
}

func (t *tongue) facts(m *msd.MSD) []fact {
	var heading, occupants, stamp string
	if degrees, ok := m.Direction.Degrees(); ok {
		point := (2*degrees + 45) / 90 * 45 % 360
		heading = fmt.Sprintf("%d°, %s", degrees, t.name("compass", strconv.Itoa(point)))
	}
	if n, ok := m.Occupants.Count(); ok {
		occupants = strconv.Itoa(n)
		if m.Version == msd.V1 {
			occupants = t.say("value.at_least", "Count", occupants)
		}
	}
	if at, ok := m.Timestamp.Time(); ok {
		stamp = at.Local().Format(time.DateTime)
	}
	var fuels []string
	for _, fuel := range m.Propulsion.Names() {
		fuels = append(fuels, t.name("fuel", fuel))
	}
	unknown := t.say("value.unknown")
	all := []fact{
		{t.say("fact.occupants"), cmp.Or(occupants, unknown)},
		{t.say("vehicle.title"), fmt.Sprintf("%s (%s)", t.name("category", m.VehicleType.Description()), m.VehicleType)},
		{t.say("fact.fuel"), cmp.Or(strings.Join(fuels, ", "), unknown)},
		{t.say("fact.heading"), cmp.Or(heading, unknown)},
		{t.say("fact.vin"), m.VIN},
		{t.say("fact.triggered"), t.either(m.Automatic, "value.sensors", "value.occupant")},
		{t.say("fact.time"), cmp.Or(stamp, unknown)},
	}
	era, _ := m.ERAGLONASS()
	ncap, _ := m.EuroNCAP()
	switch {
	case era != nil:
		all = append(all, fact{t.say("fact.crash"), era.String()})
	case ncap != nil:
		all = append(all, fact{t.say("fact.crash"), ncap.String()})
	case m.Additional != nil:
		all = append(all, fact{t.say("fact.additional"), fmt.Sprintf("OID %s: %x", m.Additional.OID, m.Additional.Data)})
	}
	return all
}

func (t *tongue) changes(before, after *msd.MSD) (all []change) {
	if before.Position != after.Position {
		moved := change{t.say("where.title"), before.Position.String(), after.Position.String()}
		if before.Position.Known() && after.Position.Known() {
			distance := fmt.Sprintf("%.0f m", placeOf(before.Position).metresTo(placeOf(after.Position)))
			moved.After = t.say("value.moved", "Position", moved.After, "Distance", distance)
		}
		all = append(all, moved)
	}
	described := func(m *msd.MSD) []fact {
		return append(t.facts(m),
			fact{t.say("fact.trusted"), t.either(m.PositionTrusted, "value.yes", "value.no")},
			fact{t.say("fact.test"), t.either(m.TestCall, "value.yes", "value.no")},
		)
	}
	earlier := map[string]string{}
	for _, f := range described(before) {
		earlier[f.Name] = f.Value
	}
	for _, f := range described(after) {
		if earlier[f.Name] != f.Value {
			all = append(all, change{f.Name, cmp.Or(earlier[f.Name], t.say("value.none")), f.Value})
		}
	}
	return all
}
