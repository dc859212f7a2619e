package console

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/records/store"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// oldAfter is the age from which a position gets a warning.
const oldAfter = 5 * time.Minute

// callView is one call at a glance.
type callView struct {
	*store.Detail
	Position  string // to copy
	Network   string
	Cautions  []string // about the position
	Hazards   []string
	Facts     []fact
	Changes   []change
	Notes     []string
	Blocks    []sip.Block
	Outcome   string // of the last action
	Map       *mapView
	MapLink   string
	Recording bool
	Related   []store.Call
}

type fact struct{ Name, Value string }

type change struct{ Name, Before, After string }

func newCallView(d *store.Detail, m config.Map, now time.Time) *callView {
	v := &callView{Detail: d, Outcome: outcome(d.Events)}
	var arrived time.Time
	for _, e := range d.Events {
		v.Notes = append(v.Notes, e.Warnings...)
		v.Blocks = append(v.Blocks, e.Blocks...)
		if e.MSD != nil {
			arrived = e.Time
		}
	}
	if at, ok := whereIs(&d.Call); ok {
		v.Position, v.Map = at.String(), newMapView(d, at, m)
		v.MapLink = strings.NewReplacer("{lat}", decimal(at.latitude), "{lon}", decimal(at.longitude)).Replace(m.Link)
	}
	if l := d.Location; l != nil {
		v.Network = (place{l.Latitude, l.Longitude}).String()
		if l.Radius > 0 {
			v.Network += fmt.Sprintf(", within %.0f m", l.Radius)
		}
	}
	v.Cautions = cautions(&d.Call, arrived, now)
	if d.MSD == nil {
		return v
	}
	v.Facts, v.Hazards, v.Notes = facts(&d.MSD.MSD), hazards(d.MSD.Propulsion), append(v.Notes, d.MSD.Warnings...)
	if d.MSD.DecodesDifferently() {
		v.Notes = append(v.Notes, "These are the values that were shown at the time. The stored octets decode differently today.")
	}
	if n := len(d.MSDs); n > 1 {
		v.Changes = changes(&d.MSDs[n-2].MSD, &d.MSD.MSD)
	}
	return v
}

func cautions(c *store.Call, arrived, now time.Time) (all []string) {
	m := c.MSD
	switch {
	case (m == nil || !m.Position.Known()) && c.Location != nil:
		return []string{"The vehicle gave no position. This is the network's estimate."}
	case m == nil:
		return []string{"Position unknown: there is no MSD. Ask the caller."}
	case !m.Position.Known():
		return []string{"Position unknown: the vehicle does not know where it is. Ask the caller."}
	case !m.PositionTrusted:
		all = append(all, "Position not trusted: it may be more than 150 m off. Confirm it with the caller.")
	}
	if stamped, ok := m.Timestamp.Time(); ok && c.Started.Sub(stamped) > oldAfter {
		all = append(all, "Position may be old: the vehicle dates its data "+span(c.Started.Sub(stamped))+" before the call.")
	}
	if now.Sub(arrived) > oldAfter {
		all = append(all, "Position is old: it arrived "+span(now.Sub(arrived))+" ago.")
	}
	return all
}

func span(d time.Duration) string {
	switch {
	case d > 48*time.Hour:
		return fmt.Sprintf("%.0f days", d.Hours()/24)
	case d > 2*time.Hour:
		return fmt.Sprintf("%.0f hours", d.Hours())
	}
	return fmt.Sprintf("%.0f minutes", d.Minutes())
}

func hazards(p msd.Propulsion) (all []string) {
	for fuel, text := range map[msd.Propulsion]string{
		msd.Electric: "High voltage",
		msd.CNG:      "Gas (CNG)",
		msd.LPG:      "Gas (LPG)",
		msd.Hydrogen: "Hydrogen",
	} {
		if p&fuel != 0 {
			all = append(all, text)
		}
	}
	slices.Sort(all)
	return all
}

func facts(m *msd.MSD) []fact {
	const unknown = "unknown"
	heading, occupants, stamp := unknown, unknown, unknown
	if degrees, ok := m.Direction.Degrees(); ok {
		compass := strings.Fields("north north-east east south-east south south-west west north-west")
		heading = fmt.Sprintf("%d°, %s", degrees, compass[(2*degrees+45)/90%len(compass)])
	}
	if n, ok := m.Occupants.Count(); ok {
		occupants = strconv.Itoa(n)
		if m.Version == msd.V1 {
			occupants = "at least " + occupants
		}
	}
	if t, ok := m.Timestamp.Time(); ok {
		stamp = t.Local().Format(time.DateTime)
	}
	all := []fact{
		{"Occupants", occupants},
		{"Vehicle", fmt.Sprintf("%s (%s)", m.VehicleType.Description(), m.VehicleType)},
		{"Fuel", cmp.Or(strings.NewReplacer("cng", "CNG", "lpg", "LPG").Replace(strings.Join(m.Propulsion.Names(), ", ")), unknown)},
		{"Heading", heading},
		{"VIN", m.VIN},
		{"Triggered", map[bool]string{true: "by sensors", false: "by an occupant"}[m.Automatic]},
		{"Vehicle's time", stamp},
	}
	era, _ := m.ERAGLONASS()
	ncap, _ := m.EuroNCAP()
	switch {
	case era != nil:
		all = append(all, fact{"Crash data", era.String()})
	case ncap != nil:
		all = append(all, fact{"Crash data", ncap.String()})
	case m.Additional != nil:
		all = append(all, fact{"Additional data", fmt.Sprintf("OID %s: %x", m.Additional.OID, m.Additional.Data)})
	}
	return all
}

func changes(before, after *msd.MSD) (all []change) {
	if before.Position != after.Position {
		moved := change{"Position", before.Position.String(), after.Position.String()}
		if before.Position.Known() && after.Position.Known() {
			moved.After += fmt.Sprintf(" (moved %.0f m)", placeOf(before.Position).metresTo(placeOf(after.Position)))
		}
		all = append(all, moved)
	}
	described := func(m *msd.MSD) []fact {
		yes := map[bool]string{true: "yes", false: "no"}
		return append(facts(m), fact{"Position trusted", yes[m.PositionTrusted]}, fact{"Test call", yes[m.TestCall]})
	}
	earlier := map[string]string{}
	for _, f := range described(before) {
		earlier[f.Name] = f.Value
	}
	for _, f := range described(after) {
		if earlier[f.Name] != f.Value {
			all = append(all, change{f.Name, cmp.Or(earlier[f.Name], "none"), f.Value})
		}
	}
	return all
}
