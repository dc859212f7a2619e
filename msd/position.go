package msd

import (
	"math"
	"strconv"
)

// Angle is a latitude or longitude in milliarcseconds.
type Angle int32

const (
	// Degree is one degree of arc.
	Degree Angle = 3_600_000
	// UnknownAngle marks a coordinate that the vehicle does not know.
	UnknownAngle Angle = math.MaxInt32

	deltaUnit Angle = 100
)

const minDelta, maxDelta = -512, 511

// Degrees returns the angle in degrees, rounded to seven decimals. That is precise enough to
// recover the milliarcseconds.
func (a Angle) Degrees() float64 { return math.Round(float64(a)/float64(Degree)*1e7) / 1e7 }

// String returns the angle in decimal degrees.
func (a Angle) String() string { return strconv.FormatFloat(a.Degrees(), 'f', -1, 64) }

func (a Angle) within(limit Angle) bool { return -limit <= a && a <= limit }

// Position is a point in WGS 84. North and east are positive.
type Position struct{ Latitude, Longitude Angle }

// Known reports whether both coordinates are known and on Earth.
func (p Position) Known() bool {
	return p.Latitude.within(90*Degree) && p.Longitude.within(180*Degree)
}

// String returns "latitude,longitude" in decimal degrees, or "unknown".
func (p Position) String() string {
	if !p.Known() {
		return "unknown"
	}
	return p.Latitude.String() + "," + p.Longitude.String()
}

// MetresTo returns the distance from p to q in metres, taking the Earth as a sphere.
// Both positions must be known.
func (p Position) MetresTo(q Position) float64 {
	const earthRadius = 6_378_137
	radians := func(a Angle) float64 { return float64(a) / float64(Degree) * math.Pi / 180 }
	haversine := func(a Angle) float64 { return math.Pow(math.Sin(radians(a)/2), 2) }
	h := haversine(q.Latitude-p.Latitude) + math.Cos(radians(p.Latitude))*math.Cos(radians(q.Latitude))*haversine(q.Longitude-p.Longitude)
	return 2 * earthRadius * math.Asin(math.Sqrt(min(h, 1)))
}

// PositionAt returns the position with the given latitude and longitude, in degrees. The latitude must be
// within ±90, and the longitude within ±180.
func PositionAt(latitude, longitude float64) Position {
	return Position{Angle(math.Round(latitude * float64(Degree))), Angle(math.Round(longitude * float64(Degree)))}
}

// A Delta is the step from a position to the vehicle's previous position. Its unit is 100 milliarcseconds
// (about 3 m), and each field ranges from -512 to 511.
type Delta struct{ North, East int16 }

func (p Position) moved(d Delta) Position {
	return Position{
		Latitude:  min(max(p.Latitude+Angle(d.North)*deltaUnit, -90*Degree), 90*Degree),
		Longitude: wrapLongitude(p.Longitude + Angle(d.East)*deltaUnit),
	}
}

// deltaTo returns the step to q, and whether an MSD can carry it.
func (p Position) deltaTo(q Position) (Delta, bool) {
	north := math.Round(float64(q.Latitude-p.Latitude) / float64(deltaUnit))
	east := math.Round(float64(wrapLongitude(q.Longitude-p.Longitude)) / float64(deltaUnit))
	if min(north, east) < minDelta || max(north, east) > maxDelta {
		return Delta{}, false
	}
	return Delta{int16(north), int16(east)}, true
}

func wrapLongitude(a Angle) Angle {
	switch {
	case a > 180*Degree:
		return a - 360*Degree
	case a < -180*Degree:
		return a + 360*Degree
	}
	return a
}
