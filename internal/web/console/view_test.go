package console

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records/store"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

func view(now time.Time, network *sip.Location, changes ...func(*msd.MSD)) *callView {
	d := &store.Detail{Call: store.Call{Started: time.Now(), Location: network}}
	for _, change := range changes {
		d.MSD = &event.MSD{MSD: *sim.SampleMSD()}
		change(&d.MSD.MSD)
		d.MSDs, d.Events = append(d.MSDs, d.MSD), append(d.Events, event.Event{Time: d.Started, MSD: d.MSD})
	}
	return newCallView(d, config.Map{Tiles: "{z}/{x}/{y}"}, now)
}

func TestCautions(t *testing.T) {
	now, asItIs := time.Now(), func(*msd.MSD) {}
	nowhere := func(m *msd.MSD) { m.Position.Latitude = msd.UnknownAngle }
	for want, v := range map[string]*callView{
		"[]":                        view(now, nil, asItIs),
		"there is no MSD":           view(now, nil),
		"does not know where it is": view(now, nil, asItIs, nowhere),
		"the network's estimate":    view(now, &sip.Location{Latitude: 1, Radius: 900}, nowhere),
		"not trusted":               view(now, nil, func(m *msd.MSD) { m.PositionTrusted = false }),
		"arrived 10 minutes ago":    view(now.Add(10*time.Minute), nil, asItIs),
		"3 days before the call":    view(now, nil, func(m *msd.MSD) { m.Timestamp -= 3 * 86400 }),
	} {
		if got := fmt.Sprint(v.Cautions); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestChangesAndTheMapAreToScale(t *testing.T) {
	for _, at := range []msd.Position{sim.SampleMSD().Position, {Latitude: -70 * msd.Degree, Longitude: 180 * msd.Degree}} {
		v := view(time.Now(), nil, func(m *msd.MSD) { m.Position = at }, func(m *msd.MSD) {
			m.Position, m.Occupants = at, msd.UnknownOccupants
			m.Position.Latitude += msd.Degree / 100 // 1113 m north
		})
		if got := fmt.Sprint(v.Changes); !strings.HasSuffix(got, "(moved 1113 m)} {Occupants 2 unknown}]") {
			t.Errorf("changes: %s", got)
		}
		earlier := v.Map.Earlier[0]
		metres := (earlier.Y - mapHeight/2) / v.Map.Scale * map[string]float64{"1 km": 1000, "500 m": 500}[v.Map.ScaleLabel]
		if math.Abs(metres-1113) > 15 || earlier.X != mapWidth/2 || earlier.Y > mapHeight || len(v.Map.Tiles) < 6 {
			t.Errorf("the earlier position is drawn %.0f m south: %+v", metres, v.Map)
		}
	}
}

func TestEveryEventHasItsWords(t *testing.T) {
	for _, kind := range event.Types {
		if describe(event.Event{Type: kind, MSD: new(event.MSD)}) == string(kind) {
			t.Errorf("the console has no words for %s", kind)
		}
	}
}
