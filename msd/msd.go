// Package msd decodes and encodes the eCall Minimum Set of Data of EN 15722, versions 1
// (2011), 2 (2015) and 3 (2020).
//
// An [MSD] holds the values as the vehicle sent them, including the markers for "unknown". Its methods and its
// JSON form interpret those values.
package msd

import "time"

// MaxSize is the size of the largest MSD, in octets.
const MaxSize = 140

// Version is the first octet of an MSD. The versions have different layouts, and an MSD that is read in the
// layout of another version gives wrong values.
type Version uint8

// The versions of EN 15722.
const (
	V1 Version = 1
	V2 Version = 2
	V3 Version = 3
)

// MSD is what a vehicle reports about itself and its incident.
type MSD struct {
	Version         Version
	MessageID       uint8 // 1 for a new incident, and one more for each later MSD
	Automatic       bool  // triggered by sensors, not by an occupant
	TestCall        bool
	PositionTrusted bool // the vehicle is 95 % sure that it is within 150 m of Position
	VehicleType     VehicleType
	VIN             string
	Propulsion      Propulsion
	Timestamp       Timestamp
	Position        Position
	Direction       Direction
	N1, N2          *Delta // N1 is relative to Position and N2 to N1; version 3 requires both
	Occupants       Occupants
	Additional      *Additional

	// Decode sets the following fields, and Encode ignores them. Warnings describes what was wrong with a
	// message that could still be read. Octets is the message without its padding.
	Warnings []string
	Octets   []byte

	ncapReading EuroNCAPReading
}

// Timestamp is the time of the incident in Unix seconds, or 0 if unknown.
type Timestamp uint32

// Time returns the time in UTC, and whether it is known.
func (t Timestamp) Time() (time.Time, bool) { return time.Unix(int64(t), 0).UTC(), t != 0 }

// Direction is the vehicle's heading in steps of 2°, clockwise from north.
type Direction uint8

// UnknownDirection marks a heading that the vehicle does not know.
const UnknownDirection Direction = 255

// Degrees returns the heading, and whether it is known and valid.
func (d Direction) Degrees() (int, bool) { return 2 * int(d), d < 180 }

// Occupants is the number of people on board. Version 1 counts fastened seat belts, so
// there the number is a minimum.
type Occupants uint8

// UnknownOccupants marks a count that is absent or that the vehicle does not know.
const UnknownOccupants Occupants = 255

// Count returns the number of occupants, and whether it is known.
func (o Occupants) Count() (int, bool) { return int(o), o != UnknownOccupants }

// Recent returns the vehicle's earlier positions, newest first. Each is relative to the position before it in
// the list, so the list ends at the first delta that is missing. It is empty if Position is not known.
func (m *MSD) Recent() []Position {
	var track []Position
	at := m.Position
	for _, d := range []*Delta{m.N1, m.N2} {
		if d == nil || !at.Known() {
			break
		}
		at = at.moved(*d)
		track = append(track, at)
	}
	return track
}
