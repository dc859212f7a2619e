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

// hazards returns the vehicle's energy stores that are a danger to rescuers.
func (l *locale) hazards(c calls.Call) (all []string) {
	if c.MSD == nil {
		return nil
	}
	for _, fuel := range (c.MSD.Propulsion & (msd.Electric | msd.Hydrogen | msd.CNG | msd.LPG)).Names() {
		all = append(all, l.valueName("hazard", fuel))
	}
	return all
}

func (l *locale) translateEither(condition bool, yes, no string) string {
	if condition {
		return l.translate(yes)
	}
	return l.translate(no)
}

func (l *locale) facts(m *msd.MSD) []fact {
	var heading, occupants, stamp string
	if degrees, ok := m.Direction.Degrees(); ok {
		point := (2*degrees + 45) / 90 * 45 % 360 // rounded to a multiple of 45°
		heading = fmt.Sprintf("%d°, %s", degrees, l.valueName("compass", strconv.Itoa(point)))
	}
	if n, ok := m.Occupants.Count(); ok {
		occupants = strconv.Itoa(n)
		if m.Version == msd.V1 {
			occupants = l.translate("value.at_least", "Count", occupants)
		}
	}
	if at, ok := m.Timestamp.Time(); ok {
		stamp = at.Local().Format(time.DateTime)
	}
	var fuels []string
	for _, fuel := range m.Propulsion.Names() {
		fuels = append(fuels, l.valueName("fuel", fuel))
	}
	unknown := l.translate("value.unknown")
	all := []fact{
		{l.translate("fact.occupants"), cmp.Or(occupants, unknown)},
		{l.translate("vehicle.title"), fmt.Sprintf("%s (%s)", l.valueName("category", m.VehicleType.Description()), m.VehicleType)},
		{l.translate("fact.fuel"), cmp.Or(strings.Join(fuels, ", "), unknown)},
		{l.translate("fact.heading"), cmp.Or(heading, unknown)},
		{l.translate("fact.vin"), m.VIN},
		{l.translate("fact.triggered"), l.translateEither(m.Automatic, "value.sensors", "value.occupant")},
		{l.translate("fact.time"), cmp.Or(stamp, unknown)},
	}
	era, _ := m.ERAGLONASS()
	ncap, _ := m.EuroNCAP()
	switch {
	case era != nil:
		all = append(all, fact{l.translate("fact.crash"), era.String()})
	case ncap != nil:
		all = append(all, fact{l.translate("fact.crash"), ncap.String()})
	case m.Additional != nil:
		all = append(all, fact{l.translate("fact.additional"), fmt.Sprintf("OID %s: %x", m.Additional.OID, m.Additional.Data)})
	}
	return all
}

func (l *locale) changes(before, after *msd.MSD) (all []change) {
	if before.Position != after.Position {
		moved := change{l.translate("where.title"), before.Position.String(), after.Position.String()}
		if before.Position.Known() && after.Position.Known() {
			distance := fmt.Sprintf("%.0f m", positionOf(before.Position).metresTo(positionOf(after.Position)))
			moved.After = l.translate("value.moved", "Position", moved.After, "Distance", distance)
		}
		all = append(all, moved)
	}
	described := func(m *msd.MSD) []fact {
		return append(l.facts(m),
			fact{l.translate("fact.trusted"), l.translateEither(m.PositionTrusted, "value.yes", "value.no")},
			fact{l.translate("fact.test"), l.translateEither(m.TestCall, "value.yes", "value.no")},
		)
	}
	earlier := map[string]string{}
	for _, f := range described(before) {
		earlier[f.Name] = f.Value
	}
	for _, f := range described(after) {
		if earlier[f.Name] != f.Value {
			all = append(all, change{f.Name, cmp.Or(earlier[f.Name], l.translate("value.none")), f.Value})
		}
	}
	return all
}
