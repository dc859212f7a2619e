package console

import (
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
)

const (
	// oldAfter is the age from which a position gets a warning.
	oldAfter = 5 * time.Minute
	// clockSlack is how far a vehicle's clock may be ahead of ours without one.
	clockSlack = time.Minute
)

// callView is one call at a glance.
type callView struct {
	*calls.Detail
	Position  string // to copy
	Network   string
	Unplaced  bool     // there is a map, and it names no place
	Cautions  []string // about the position
	Hazards   []string
	Facts     []fact
	Changes   []change
	Remarks   []string // of the decoders
	Blocks    []event.Block
	Timeline  []event.Event
	Progress  string
	Map       *mapView
	MapLink   string
	Recording bool
	Related   []calls.Call
}

func (t *tongue) newCallView(d *calls.Detail, m mapOptions, now time.Time) *callView {
	v := t.newTimelineView(d)
	t.addIncident(v, d, m, now)
	return v
}

// newCallBackView shows the vehicle as the call before had it, until the call-back brings an MSD of its own.
func (t *tongue) newCallBackView(d, earlier *calls.Detail, m mapOptions, now time.Time) *callView {
	shown := *d
	shown.MSD = earlier.MSD
	shown.Place = earlier.Place
	v := t.newTimelineView(&shown)
	t.addIncident(v, earlier, m, now)
	v.Cautions = slices.Insert(v.Cautions, 0, t.say("caution.earlier", "Time", when(earlier.Started)))
	return v
}

func (t *tongue) newTimelineView(d *calls.Detail) *callView {
	v := &callView{Detail: d, Progress: t.progress(d.Events)}
	for _, e := range d.Events {
		v.Blocks = append(v.Blocks, e.Blocks...)
		if e.Type != event.Typed && e.Type != event.StatusChanged {
			v.Timeline = append(v.Timeline, e)
		}
	}
	return v
}

// addIncident adds what a call says of the position and the vehicle.
func (t *tongue) addIncident(v *callView, d *calls.Detail, m mapOptions, now time.Time) {
	var arrived time.Time
	for _, e := range d.Events {
		v.Remarks = append(v.Remarks, e.Warnings...)
		if e.BringsLatestMSD() {
			arrived = e.Time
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
		t.addVehicle(v, d, arrived)
	}
}

func (t *tongue) addVehicle(v *callView, d *calls.Detail, arrived time.Time) {
	v.Facts = t.facts(&d.MSD.MSD)
	v.Hazards = t.hazards(d.Call)
	if stamped, known := d.MSD.Timestamp.Time(); known && stamped.Sub(arrived) > clockSlack {
		v.Hazards = append(v.Hazards, t.say("hazard.future", "Span", t.span(stamped.Sub(arrived))))
		v.Cautions = append(v.Cautions, t.say("caution.future"))
	}
	v.Remarks = append(v.Remarks, d.MSD.Warnings...)
	if d.MSD.DecodesDifferently() {
		v.Remarks = append(v.Remarks, t.say("vehicle.differs"))
	}
	if n := len(d.MSDs); n > 1 {
		v.Changes = t.changes(&d.MSDs[n-2].MSD, &d.MSD.MSD)
	}
}

func (t *tongue) cautions(c *calls.Call, arrived, now time.Time) (all []string) {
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
	isUpdate := m.MessageID > 1 // it keeps the incident's timestamp, and has a new position
	if stamped, ok := m.Timestamp.Time(); ok && !isUpdate && c.Started.Sub(stamped) > oldAfter {
		all = append(all, t.say("caution.stale", "Span", t.span(c.Started.Sub(stamped))))
	}
	if now.Sub(arrived) > oldAfter {
		all = append(all, t.say("caution.old", "Span", t.span(now.Sub(arrived))))
	}
	return all
}
