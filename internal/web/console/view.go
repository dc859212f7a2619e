package console

import (
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/store"
	"example.com/psap-sip/sip"
)

const (
	// oldAfter is the age from which a position gets a warning.
	oldAfter = 5 * time.Minute
	// clockSlack is how far a vehicle's clock may be ahead of ours without one.
	clockSlack = time.Minute
)

// callView is one call at a glance.
type callView struct {
	*store.Detail
	Position  string // to copy
	Network   string
	Unplaced  bool     // there is a map, and it names no place
	Cautions  []string // about the position
	Hazards   []string
	Facts     []fact
	Changes   []change
	Remarks   []string // of the decoders
	Blocks    []sip.Block
	Timeline  []event.Event
	Progress  string
	Map       *mapView
	MapLink   string
	Recording bool
	Related   []store.Call
}

func (t *tongue) newCallView(d *store.Detail, m mapOptions, now time.Time) *callView {
	v := &callView{Detail: d, Progress: t.progress(d.Events)}
	var arrived time.Time
	for _, e := range d.Events {
		v.Remarks = append(v.Remarks, e.Warnings...)
		v.Blocks = append(v.Blocks, e.Blocks...)
		if e.MSD != nil {
			arrived = e.Time
		}
		if e.Type != event.Typed {
			v.Timeline = append(v.Timeline, e)
		}
	}
	if at, ok := whereIs(&d.Call); ok {
		v.Position = at.String()
		v.Map = newMapView(d, at, m)
		v.MapLink = strings.NewReplacer("{lat}", decimal(at.latitude), "{lon}", decimal(at.longitude)).Replace(m.Link)
	}
	if l := d.Location; l != nil {
		v.Network = (place{l.Latitude, l.Longitude}).String()
		if l.Radius > 0 {
			v.Network = t.say("where.within", "Position", v.Network, "Distance", t.distance(event.Metres(l.Radius)))
		}
	}
	v.Cautions = t.cautions(&d.Call, arrived, now)
	if d.MSD != nil {
		v.Unplaced = m.atlas != nil && d.Place == nil && d.MSD.Position.Known()
		t.addVehicle(v, arrived)
	}
	return v
}

// newCallBackView shows the vehicle as the call before had it, until the call-back brings an MSD of its own.
func (t *tongue) newCallBackView(d, earlier *store.Detail, m mapOptions, now time.Time) *callView {
	own := t.newCallView(d, m, now)
	v := t.newCallView(earlier, m, now)
	shown := *d
	shown.MSD = earlier.MSD
	shown.Place = earlier.Place
	v.Detail = &shown
	v.Timeline = own.Timeline
	v.Progress = own.Progress
	v.Blocks = own.Blocks
	v.Cautions = append([]string{t.say("caution.earlier", "Time", when(earlier.Started))}, v.Cautions...)
	return v
}

func (t *tongue) addVehicle(v *callView, arrived time.Time) {
	v.Facts = t.facts(&v.MSD.MSD)
	v.Hazards = t.hazards(v.Call)
	if stamped, known := v.MSD.Timestamp.Time(); known && stamped.Sub(arrived) > clockSlack {
		v.Hazards = append(v.Hazards, t.say("hazard.future", "Span", t.span(stamped.Sub(arrived))))
		v.Cautions = append(v.Cautions, t.say("caution.future"))
	}
	v.Remarks = append(v.Remarks, v.MSD.Warnings...)
	if v.MSD.DecodesDifferently() {
		v.Remarks = append(v.Remarks, t.say("vehicle.differs"))
	}
	if n := len(v.MSDs); n > 1 {
		v.Changes = t.changes(&v.MSDs[n-2].MSD, &v.MSD.MSD)
	}
}

func (t *tongue) cautions(c *store.Call, arrived, now time.Time) (all []string) {
	m := c.MSD
	switch {
	case (m == nil || !m.Position.Known()) && c.Location != nil:
		return []string{t.say("caution.estimate")}
	case m == nil:
		return []string{t.say("caution.no_msd")}
	case !m.Position.Known():
		return []string{t.say("caution.unknown")}
	case !m.PositionTrusted:
		all = append(all, t.say("caution.untrusted"))
	}
	if stamped, ok := m.Timestamp.Time(); ok && c.Started.Sub(stamped) > oldAfter {
		all = append(all, t.say("caution.stale", "Span", t.span(c.Started.Sub(stamped))))
	}
	if now.Sub(arrived) > oldAfter {
		all = append(all, t.say("caution.old", "Span", t.span(now.Sub(arrived))))
	}
	return all
}
