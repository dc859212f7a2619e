package event

import (
	"cmp"

	"github.com/paulmach/orb"
	"github.com/paulmach/orb/geo"
)

// Location is where the network says that the caller is: a point or a circle in WGS 84.
type Location struct {
	Latitude  float64 `json:"latitude"`
	Longitude float64 `json:"longitude"`
	Radius    float64 `json:"radius,omitempty"` // in metres
	Method    string  `json:"method,omitempty"` // such as GPS or Cell
}

// LocationAfter returns the network's location of a call after the event, given the location before the event.
func (e *Event) LocationAfter(known *Location) *Location {
	return newest(known, e.Location, e.Superseded)
}

// AddressAfter returns the civic address of a call after the event, given the address and the location before the event.
// An address is dropped when the location moves away, because it would be shown beside another position.
func (e *Event) AddressAfter(known string, at *Location) string {
	switch {
	case !areApart(at, e.Location):
		return newest(known, e.Address, e.Superseded)
	case e.Superseded:
		return known
	}
	return e.Address
}

// areApart reports whether two locations are both known, and cannot be the same place.
func areApart(a, b *Location) bool {
	const tolerance = 100 // In metres. A point has no radius of its own.
	if a == nil || b == nil {
		return false
	}
	distance := geo.Distance(orb.Point{a.Longitude, a.Latitude}, orb.Point{b.Longitude, b.Latitude})
	return distance > a.Radius+b.Radius+tolerance
}

// newest chooses between two values, either of which may be missing. A superseded value is used only if no value is known.
func newest[T comparable](known, brought T, superseded bool) T {
	if superseded {
		return cmp.Or(known, brought)
	}
	return cmp.Or(brought, known)
}
