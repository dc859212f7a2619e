package msd

import (
	"cmp"
	"fmt"
	"strings"
	"time"
)

// String returns the MSD as text for people to read, with one field on each line.
func (m *MSD) String() string {
	var b strings.Builder
	row := func(name, format string, args ...any) {
		fmt.Fprintf(&b, "%-12s"+format+"\n", append([]any{name}, args...)...)
	}
	row("MSD", "version %d, message %d", m.Version, m.MessageID)
	row("Call", "%s, %s", choose(m.Automatic, "automatic", "manual"), choose(m.TestCall, "TEST CALL", "emergency"))
	row("Vehicle", "%s (%s)", m.VehicleType, m.VehicleType.Description())
	row("VIN", "%s", m.VIN)
	row("Propulsion", "%s", choose(m.Propulsion != 0, strings.Join(m.Propulsion.Names(), ", "), "unknown"))
	t, ok := m.Timestamp.Time()
	row("Time", "%s", choose(ok, t.Format(time.RFC3339), "unknown"))
	row("Position", "%v%s", m.Position, choose(m.PositionTrusted || !m.Position.Known(), "", " (NOT TRUSTED)"))
	degrees, ok := m.Direction.Degrees()
	row("Heading", "%s", choose(ok, fmt.Sprintf("%d°", degrees), "unknown"))
	for _, p := range m.Recent() {
		row("Earlier", "%v", p)
	}
	n, ok := m.Occupants.Count()
	row("Occupants", "%s", choose(ok, fmt.Sprint(n), "unknown"))
	if a := m.Additional; a != nil {
		row("Additional", "OID %s: %x", a.OID, a.Data)
	}
	if era, _ := m.ERAGLONASS(); era != nil {
		row("ERA-GLONASS", "%v", era)
	}
	if ncap, _ := m.EuroNCAP(); ncap != nil {
		row("Euro NCAP", "%v", ncap)
	}
	for _, warning := range m.Warnings {
		row("Warning", "%s", warning)
	}
	return b.String()
}

// String returns the data on one line, for people to read.
func (e *ERAGLONASS) String() string {
	var parts []string
	if e.Severity != nil {
		parts = append(parts, fmt.Sprintf("severity (ASI15) %.2f", *e.Severity))
	}
	if len(e.Crash) > 0 {
		parts = append(parts, "crash: "+strings.Join(e.Crash, ", "))
	}
	if len(e.Faults) > 0 {
		parts = append(parts, "faults: "+strings.Join(e.Faults, ", "))
	}
	return strings.ReplaceAll(strings.Join(append(parts, "coordinates in "+e.CoordinateSystem), "; "), "_", " ")
}

// String returns the data on one line, for people to read.
func (e *EuroNCAP) String() string {
	unit := choose(e.Unit == UnknownUnit, "in an unknown unit", string(cmp.Or(e.Unit, KilometresPerHour)))
	return fmt.Sprintf("impact: %s%s; change of speed x %d, y %d %s (sensor limit %d)",
		strings.ReplaceAll(e.Impact, "_", " "), choose(e.Rollover != nil && *e.Rollover, ", ROLLOVER", ""),
		e.DeltaVX, e.DeltaVY, unit, e.RangeLimit)
}

func choose(condition bool, yes, no string) string {
	if condition {
		return yes
	}
	return no
}
