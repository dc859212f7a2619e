package console

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/support/telephony"
	"example.com/psap-sip/msd"
)

func newTestView(now time.Time, network *event.Location, changes ...func(*msd.MSD)) *callView {
	d := &calls.Detail{Call: calls.Call{Started: time.Now(), Location: network}}
	for _, change := range changes {
		d.MSD = &event.MSD{MSD: *sim.SampleMSD()}
		change(&d.MSD.MSD)
		d.MSDs = append(d.MSDs, d.MSD)
		d.Events = append(d.Events, event.Event{Time: d.Started, MSD: d.MSD})
	}
	return locales[0].newCallView(d, mapOptions{Map: config.Map{Tiles: "{z}/{x}/{y}"}}, now)
}

func TestCautions(t *testing.T) {
	now := time.Now()
	asItIs := func(*msd.MSD) {}
	nowhere := func(m *msd.MSD) { m.Position.Latitude = msd.UnknownAngle }
	for want, v := range map[string]*callView{
		"[]":                        newTestView(now, nil, asItIs),
		"there is no MSD":           newTestView(now, nil),
		"does not know where it is": newTestView(now, nil, asItIs, nowhere),
		"the network's estimate":    newTestView(now, &event.Location{Latitude: 1, Radius: 900}, nowhere),
		"not trusted":               newTestView(now, nil, func(m *msd.MSD) { m.PositionTrusted = false }),
		"arrived 10 minutes ago":    newTestView(now.Add(10*time.Minute), nil, asItIs),
		"clock is wrong":            newTestView(now, nil, func(m *msd.MSD) { m.Timestamp += 120 }),
		"3 days before the call":    newTestView(now, nil, func(m *msd.MSD) { m.Timestamp -= 3 * 86400 }),
	} {
		if got := fmt.Sprint(v.Cautions); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestALaterMSDOfAnOldIncidentHasANewPosition(t *testing.T) {
	v := newTestView(time.Now(), nil, func(m *msd.MSD) {
		m.MessageID = 2
		m.Timestamp -= 600
	})
	if len(v.Cautions) > 0 {
		t.Errorf("got %q, want no caution", v.Cautions)
	}
}

func TestChangesAndTheMapAreToScale(t *testing.T) {
	for _, at := range []msd.Position{sim.SampleMSD().Position, {Latitude: -70 * msd.Degree, Longitude: 180 * msd.Degree}} {
		v := newTestView(time.Now(), nil, func(m *msd.MSD) { m.Position = at }, func(m *msd.MSD) {
			m.Position = at
			m.Occupants = msd.UnknownOccupants
			m.Position.Latitude += msd.Degree / 100 // 1113 m north
		})
		if len(v.Changes) != 2 {
			t.Fatalf("got the changes %q, want 2", v.Changes)
		}
		if got, want := v.Changes[0].After, "(moved 1113 m)"; !strings.HasSuffix(got, want) {
			t.Errorf("got the position %q, want it to end with %q", got, want)
		}
		if got, want := v.Changes[1], (change{"Occupants", "2", "unknown"}); got != want {
			t.Errorf("got the change %q, want %q", got, want)
		}
		earlier := v.Map.Earlier[0]
		metres := (earlier.Y - mapHeight/2) / v.Map.Scale * map[string]float64{"1 km": 1000, "500 m": 500}[v.Map.ScaleLabel]
		if math.Abs(metres-1113) > 15 {
			t.Errorf("the earlier position is drawn %.0f m south, want 1113 m", metres)
		}
		if earlier.X != mapWidth/2 || earlier.Y > mapHeight {
			t.Errorf("the earlier position is at %+v, want X %d and Y up to %d", earlier, mapWidth/2, mapHeight)
		}
		if len(v.Map.Tiles) < 6 {
			t.Errorf("got %d tiles, want at least 6", len(v.Map.Tiles))
		}
	}
}

func TestACallBackShowsTheEarlierMSDAsSuch(t *testing.T) {
	earlier := newTestView(time.Now(), nil, func(*msd.MSD) {}).Detail
	v := locales[0].newCallBackView(&calls.Detail{Call: calls.Call{ID: "later"}}, earlier, mapOptions{}, time.Now())
	if v.ID != "later" {
		t.Errorf("got the ID %q, want later", v.ID)
	}
	if want := "48.20820, 16.37380"; v.Position != want {
		t.Errorf("got the position %q, want %q", v.Position, want)
	}
	if len(v.Hazards) != 1 {
		t.Errorf("got the hazards %q, want 1", v.Hazards)
	}
	if got, want := fmt.Sprint(v.Cautions), "from the earlier call"; !strings.Contains(got, want) {
		t.Errorf("got the cautions %s, want %q", got, want)
	}
}

func TestHazardsAndATimeInTheFuture(t *testing.T) {
	v := newTestView(time.Now(), nil, func(m *msd.MSD) {
		m.Propulsion = msd.Diesel | msd.Electric | msd.Hydrogen
		m.Timestamp += 3 * 3600
	})
	if want := []string{"High voltage", "Hydrogen", "Vehicle's time is 3 hours in the future"}; !slices.Equal(v.Hazards, want) {
		t.Errorf("got %q, want %q", v.Hazards, want)
	}
}

func TestTheWordsForARoadFollowItsDistance(t *testing.T) {
	for want, p := range map[string]*event.Place{
		"On Landstrasse (L1)":                     {Road: "Landstrasse", Ref: "L1", RoadDistance: new(event.Metres(25))},
		"Near A13, 26 m from it":                  {Ref: "A13", RoadDistance: new(event.Metres(26))},
		"On a road with no name":                  {RoadDistance: new(event.Metres(0))},
		"Near a road with no name, 900 m from it": {RoadDistance: new(event.Metres(900))},
		"No road within 1 km":                     {},
	} {
		if got := locales[0].road(p); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAViewportStaysOnTheMap(t *testing.T) {
	for text, want := range map[string]string{"16 0.5 0.25": "16 0.5 0.25", "99 -0.25 7": "19 0.75 1", "": "", "16 NaN 0": "", "16 +Inf 0": "", "x 1 1": ""} {
		var got string
		if v, ok := parseViewport(text); ok {
			got = v.String()
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", text, got, want)
		}
	}
}

func TestABusyTargetIsCalledBusy(t *testing.T) {
	for status, want := range map[telephony.Status]string{
		telephony.BusyHere:       "desk not reached: busy 486",
		telephony.BusyEverywhere: "desk not reached: busy 600",
		telephony.Unavailable:    "desk not reached: rejected 503",
	} {
		e := event.Event{Type: event.OperatorFailed, Target: "desk", Reason: event.Rejected, Status: status}
		if got := locales[0].describe(e); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
