package event

import (
	"encoding/json"
	"strings"
	"testing"
)

func TestAPlaceSaysNearUnlessItIsOnANamedRoad(t *testing.T) {
	for want, p := range map[string]*Place{
		"Landstrasse (L1), Vaduz": {Road: "Landstrasse", Ref: "L1", RoadDistance: new(OnRoadWithin), Town: "Vaduz"},
		"near A13, Vaduz":         {Ref: "A13", RoadDistance: new(OnRoadWithin + 1), Town: "Vaduz"},
		"near Vaduz":              {RoadDistance: new(Metres(0)), Town: "Vaduz"},
		"Tanzplatz":               {Road: "Tanzplatz", RoadDistance: new(Metres(3))},
		"":                        nil,
	} {
		if got := p.String(); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestOnlyAnEventThatWasLookedUpHasAPlace(t *testing.T) {
	for _, lookup := range []Lookup{{}, {Made: true}, {Made: true, Place: &Place{Town: "Vaduz"}}} {
		data, _ := json.Marshal(Event{Place: lookup})
		var back Event
		err := json.Unmarshal(data, &back)
		if err != nil || strings.Contains(string(data), `"place":`) != lookup.Made || back.Place.Made != lookup.Made || back.Place.Place.String() != lookup.Place.String() {
			t.Errorf("%+v came back from %s as %+v: %v", lookup, data, back.Place, err)
		}
	}
}
