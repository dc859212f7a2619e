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
	// clockSlack is how far a vehicle's clock may be ahead of ours without a warning.
	clockSlack = time.Minute
)

// callView is what the page shows of one call.
type callView struct {
	*calls.Detail
	Position  string // coordinates for the operator to copy
	Network   string
	Unplaced  bool     // there is a map, and it names no place
	Cautions  []string // about the position
	Hazards   []string
	Facts     []fact
	Changes   []change
	Remarks   []string // warnings from the decoders
	Blocks    []event.Block
	Timeline  []event.Event
	Progress  string
	Map       *mapView
	MapLink   string
	Recording bool
	Related   []calls.Call
}

func (l *locale) newCallView(d *calls.Detail, m mapOptions, now time.Time) *callView {
	v := l.newTimelineView(d)
	l.addIncident(v, d, m, now)
	return v
}

// newCallBackView shows a call-back that has no MSD of its own, with the vehicle and position from the earlier call.
func (l *locale) newCallBackView(d, earlier *calls.Detail, m mapOptions, now time.Time) *callView {
	shown := *d
	shown.MSD = earlier.MSD
	shown.Place = earlier.Place
	v := l.newTimelineView(&shown)
	l.addIncident(v, earlier, m, now)
	v.Cautions = slices.Insert(v.Cautions, 0, l.translate("caution.earlier", "Time", shortTime(earlier.Started)))
	return v
}

func (l *locale) newTimelineView(d *calls.Detail) *callView {
	v := &callView{Detail: d, Progress: l.progress(d.Events)}
	for _, e := range d.Events {
		v.Blocks = append(v.Blocks, e.Blocks...)
		if e.Type != event.Typed && e.Type != event.StatusChanged {
			v.Timeline = append(v.Timeline, e)
		}
	}
	return v
}

// addIncident adds what a call says of the position and the vehicle.
func (l *locale) addIncident(v *callView, d *calls.Detail, m mapOptions, now time.Time) {
	var arrived time.Time
	for _, e := range d.Events {
		v.Remarks = append(v.Remarks, e.Warnings...)
		if e.BringsLatestMSD() {
			arrived = e.Time
		}
	}
	if at, ok := callPosition(&d.Call); ok {
		v.Position = at.String()
		v.Map = newMapView(d, at, m)
		v.MapLink = strings.NewReplacer("{lat}", decimal(at.latitude), "{lon}", decimal(at.longitude)).Replace(m.Link)
	}
	if estimate := d.Location; estimate != nil {
		v.Network = (position{estimate.Latitude, estimate.Longitude}).String()
		if estimate.Radius > 0 {
			v.Network = l.translate("where.within", "Position", v.Network, "Distance", l.distance(event.Metres(estimate.Radius)))
		}
	}
	v.Cautions = l.cautions(&d.Call, arrived, now)
	if d.MSD != nil {
		v.Unplaced = m.atlas != nil && d.Place == nil && d.MSD.Position.Known()
		l.addVehicle(v, d, arrived)
	}
}

func (l *locale) addVehicle(v *callView, d *calls.Detail, arrived time.Time) {
	v.Facts = l.facts(&d.MSD.MSD)
	v.Hazards = l.hazards(d.Call)
	if stamped, known := d.MSD.Timestamp.Time(); known && stamped.Sub(arrived) > clockSlack {
		v.Hazards = append(v.Hazards, l.translate("hazard.future", "Span", l.duration(stamped.Sub(arrived))))
		v.Cautions = append(v.Cautions, l.translate("caution.future"))
	}
	v.Remarks = append(v.Remarks, d.MSD.Warnings...)
	if d.MSD.DecodesDifferently() {
		v.Remarks = append(v.Remarks, l.translate("vehicle.differs"))
	}
	if n := len(d.MSDs); n > 1 {
		v.Changes = l.changes(&d.MSDs[n-2].MSD, &d.MSD.MSD)
	}
}

func (l *locale) cautions(c *calls.Call, arrived, now time.Time) (all []string) {
	m := c.MSD
	switch {
	case (m == nil || !m.Position.Known()) && c.Location != nil:
		return []string{l.translate("caution.estimate")}
	case m == nil:
		return []string{l.translate("caution.no_msd")}
	case !m.Position.Known():
		return []string{l.translate("caution.unknown")}
	case !m.PositionTrusted:
		all = append(all, l.translate("caution.untrusted"))
	}
	isUpdate := m.MessageID > 1 // an update keeps the incident's timestamp, but has a new position
	if stamped, ok := m.Timestamp.Time(); ok && !isUpdate && c.Started.Sub(stamped) > oldAfter {
		all = append(all, l.translate("caution.stale", "Span", l.duration(c.Started.Sub(stamped))))
	}
	if now.Sub(arrived) > oldAfter {
		all = append(all, l.translate("caution.old", "Span", l.duration(now.Sub(arrived))))
	}
	return all
}
