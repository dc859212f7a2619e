package event

import (
	"cmp"
	"encoding/json"
	"strings"
)

// Metres is a distance on the ground.
type Metres int

// OnRoadWithin is how far from a road's centre line a position counts as on the road.
// It is half a carriageway, plus a satellite receiver's usual error.
const OnRoadWithin Metres = 25

// Place is a position in words that can be said aloud.
type Place struct {
	Road         string  `json:"road"`
	Ref          string  `json:"ref"`             // The road's number.
	RoadDistance *Metres `json:"road_distance_m"` // It is nil if no road is near.
	Town         string  `json:"town"`
	TownDistance *Metres `json:"town_distance_m"` // To the town's centre. It is nil if no town is near.
}

// RoadName returns the road's name and number, or whichever of the two the road has.
func (p *Place) RoadName() string {
	if p.Road != "" && p.Ref != "" {
		return p.Road + " (" + p.Ref + ")"
	}
	return cmp.Or(p.Road, p.Ref)
}

// OnRoad reports whether the position is on the road, and not only near it.
func (p *Place) OnRoad() bool { return p.RoadDistance != nil && *p.RoadDistance <= OnRoadWithin }

// String returns a line of text for a phone's display. It returns "" for a nil place.
func (p *Place) String() string {
	if p == nil {
		return ""
	}
	line := strings.Trim(p.RoadName()+", "+p.Town, ", ")
	isExact := p.OnRoad() && p.RoadName() != ""
	if !isExact && line != "" {
		return "near " + line
	}
	return line
}

// Lookup is what the map said about a position. In JSON it is a place, or null
// if the map has no place there. The zero value means that the map was not asked.
type Lookup struct {
	Made  bool
	Place *Place
}

// MarshalJSON implements json.Marshaler.
func (l Lookup) MarshalJSON() ([]byte, error) { return json.Marshal(l.Place) }

// UnmarshalJSON implements json.Unmarshaler.
func (l *Lookup) UnmarshalJSON(data []byte) error {
	l.Made = true
	return json.Unmarshal(data, &l.Place)
}
