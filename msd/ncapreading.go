package msd

import "slices"

// SpeedUnit is the unit of the speeds in [EuroNCAP].
type SpeedUnit string

// The units. The zero value means KilometresPerHour.
const (
	KilometresPerHour SpeedUnit = "km/h"
	MetresPerSecond   SpeedUnit = "m/s"
	MilesPerHour      SpeedUnit = "mph"
	UnknownUnit       SpeedUnit = "unknown"
)

// EuroNCAPReading corrects this package's unconfirmed reading of Euro NCAP's data. The zero value changes nothing.
type EuroNCAPReading struct {
	Undecoded bool      // the layout is not the one that this package knows, so the data stays octets
	Unit      SpeedUnit // what the vehicle's numbers mean; they are never converted
}

// SetEuroNCAPReading sets how [MSD.EuroNCAP], the text and the JSON form read the additional data. It does nothing
// if the MSD has no data of Euro NCAP. If the data stays undecoded, any warning about its layout is removed.
func (m *MSD) SetEuroNCAPReading(reading EuroNCAPReading) {
	if !m.hasEuroNCAP() {
		return
	}
	if _, err := m.EuroNCAP(); err != nil && reading.Undecoded {
		m.Warnings = slices.DeleteFunc(m.Warnings, func(warning string) bool { return warning == err.Error() })
	}
	if reading.Unit == KilometresPerHour {
		reading.Unit = "" // the JSON form names only another unit
	}
	m.ncapReading = reading
}

func (m *MSD) hasEuroNCAP() bool { return m.Additional != nil && m.Additional.OID == "8.1" }
