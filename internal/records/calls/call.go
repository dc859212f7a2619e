package calls

import (
	"cmp"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
)

// Call is the summary of a call's events.
type Call struct {
	ID      event.CallID `json:"id"`
	Started time.Time    `json:"started"`
	Ended   time.Time    `json:"ended,omitzero"`
	event.Status
	Kind event.Kind `json:"kind"`
	event.Origin
	// Incident is the ID of the first of the calls that belong together.
	Incident event.CallID `json:"incident"`
	Review
	Reason        event.Reason    `json:"reason,omitempty"`
	Refused       bool            `json:"refused,omitempty"` // the node never answered the call
	NeedsCallBack bool            `json:"needs_call_back"`
	HandledBy     string          `json:"handled_by,omitempty"`
	MSD           *event.MSD      `json:"msd"`                // the latest
	Place         *event.Place    `json:"place"`              // of the latest MSD's position
	Location      *event.Location `json:"location,omitempty"` // the network's estimate
	Address       string          `json:"address,omitempty"`
	Text          bool            `json:"text,omitempty"`    // the caller has real-time text
	LegalHold     bool            `json:"hold,omitempty"`    // the call cannot be erased, and does not expire
	Damaged       bool            `json:"damaged,omitempty"` // a part of its record cannot be read
}

// Live reports whether the call is in progress.
func (c *Call) Live() bool { return c.State != event.StateEnded }

// Position returns the position in the vehicle's MSD, or else the network's estimate.
func (c *Call) Position() (at event.Location, known bool) {
	switch {
	case c.MSD != nil && c.MSD.Position.Known():
		return event.Location{Latitude: c.MSD.Position.Latitude.Degrees(), Longitude: c.MSD.Position.Longitude.Degrees()}, true
	case c.Location != nil:
		return *c.Location, true
	}
	return at, false
}

func (c *Call) vin() string {
	if c.MSD == nil {
		return ""
	}
	return c.MSD.VIN
}

// apply adds an event to the summary. Events can follow an end: another node may have ended the call as lost, before
// the call's own events arrive from a spool.
func (c *Call) apply(e *event.Event) {
	if c.ID == "" {
		*c = Call{ID: e.Call, Incident: e.Call, Started: e.Time, Kind: event.Voice}
		c.State = event.StateEnded
	}
	if e.IsFirst() {
		c.Origin = e.Origin
		c.Started = e.Time
		c.State = event.StateAnswered
	}
	if e.BringsLatestMSD() {
		c.MSD = e.MSD
	}
	if e.BringsLatestMSD() || e.Type == event.PlaceFound {
		c.Place = e.Place.Place
	}
	c.Kind = cmp.Or(e.Kind, c.Kind)
	c.Address = e.AddressAfter(c.Address, c.Location)
	c.Location = e.LocationAfter(c.Location)
	status := statusAfter(c.Status, e)
	switch e.Type {
	case event.Refused:
		c.Refused = true
	case event.TextBegan:
		c.Text = true
	case event.MSDReceived:
		if e.Unattended {
			c.NeedsCallBack = true
			c.HandledBy = ""
		}
	case event.Handled:
		c.NeedsCallBack = false
		c.HandledBy = e.By
	case event.Resumed:
		c.resume(status)
	case event.Ended:
		c.end(e)
	default:
	}
	if !c.Live() {
		status = status.Final()
	}
	c.Status = status
	c.rankLegacyCall()
	c.Review.apply(e)
}

// statusAfter returns a call's status as an event leaves it.
func statusAfter(before event.Status, e *event.Event) event.Status {
	if e.CallStatus != nil {
		return *e.CallStatus
	}
	return legacyStatus(before, e)
}

// resume undoes the end that another node gave the call, when it took this call's node for lost.
func (c *Call) resume(status event.Status) {
	if c.Reason == event.NodeLost {
		c.Status = status
		c.Ended = time.Time{}
		c.Reason = ""
		c.NeedsCallBack = false
		c.HandledBy = ""
	}
}

// end applies an Ended event. An end from the call's own node replaces an end with the reason NodeLost, but not the
// reverse.
func (c *Call) end(e *event.Event) {
	if e.Reason == event.NodeLost && !c.Live() {
		return
	}
	if e.Time.After(c.Ended) { // whoever handled the call before did not know of this end
		c.HandledBy = ""
	}
	c.State = event.StateEnded
	c.Ended = e.Time
	c.Reason = e.Reason
	c.NeedsCallBack = e.Unattended && c.HandledBy == ""
}

// Detail is a call with all that happened in it.
type Detail struct {
	Call
	MSDs       []*event.MSD  `json:"msds"` // the one that is shown is the last
	Events     []event.Event `json:"events"`
	Transcript []event.Line  `json:"transcript,omitempty"`
}

func newDetail(events []event.Event) *Detail { return summarize(Call{}, events) }

// summarize applies events to a summary, and returns the result together with the events.
func summarize(start Call, events []event.Event) *Detail {
	d := &Detail{Call: start, MSDs: []*event.MSD{}, Events: append([]event.Event{}, events...)}
	for i := range events {
		d.apply(&events[i])
		if events[i].MSD != nil {
			d.addMSD(&events[i])
		}
	}
	d.Transcript = event.Transcript(events)
	return d
}

// addMSD adds an event's MSD to the list. An MSD that arrived late is put before the newer MSDs that overtook it.
func (d *Detail) addMSD(e *event.Event) {
	at := len(d.MSDs)
	if e.Superseded && at > 0 {
		at-- // the MSD that is shown stays the last
		for at > 0 && event.MSDPrecedes(&e.MSD.MSD, &d.MSDs[at-1].MSD) {
			at--
		}
	}
	d.MSDs = slices.Insert(d.MSDs, at, e.MSD)
}
