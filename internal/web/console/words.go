package console

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/internal/atlas"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/support/telephony"
)

func (t *tongue) state(c calls.Call) string {
	switch {
	case c.NeedsCallBack:
		return t.say("state.flagged")
	case c.Doubt != "":
		return t.say("state.operator_doubt")
	case c.CallerLost:
		return t.say("state.caller_doubt")
	case c.Unconfirmed:
		return t.say("state.unconfirmed")
	case c.Busy && c.State == event.StateRinging:
		return t.say("state.queued")
	case c.State == event.StateConnected && c.Operator == event.Console && c.AnsweredBy != "":
		return t.say("state.with", "Name", c.AnsweredBy)
	case !c.Live() && c.Outcome != "":
		return "✓ " + t.name("outcome", string(c.Outcome))
	}
	return t.name("state", string(c.State))
}

// stateClass returns the style of a call's state.
func stateClass(c calls.Call) string {
	switch {
	case c.NeedsCallBack:
		return "flagged"
	case c.Doubt != "" || c.CallerLost:
		return "doubt"
	case c.Unconfirmed:
		return string(event.StateRinging)
	}
	return string(c.State)
}

func (t *tongue) caller(c calls.Call) string {
	if c.Anonymous() {
		return t.say("list.withheld")
	}
	return c.Caller
}

// road says how a position lies to its road.
func (t *tongue) road(p *event.Place) string {
	switch name := p.RoadName(); {
	case p.RoadDistance == nil:
		return t.say("place.no_road", "Distance", t.distance(atlas.RoadReach))
	case p.OnRoad() && name == "":
		return t.say("place.on_nameless")
	case p.OnRoad():
		return t.say("place.on", "Road", name)
	case name == "":
		return t.say("place.near_nameless", "Distance", t.distance(*p.RoadDistance))
	default:
		return t.say("place.near", "Road", name, "Distance", t.distance(*p.RoadDistance))
	}
}

func (t *tongue) town(p *event.Place) string {
	if p.TownDistance == nil {
		return t.say("place.no_town", "Distance", t.distance(atlas.TownReach))
	}
	return t.say("place.town", "Town", p.Town, "Distance", t.distance(*p.TownDistance))
}

// about returns what a list says of a call besides its number: where it is, or else who it is.
func (t *tongue) about(c calls.Call) string {
	switch {
	case c.MSD == nil:
		return c.Name
	case c.Place == nil || c.Place.Town == "":
		return c.MSD.VIN
	case !c.MSD.PositionTrusted:
		return "(" + t.say("place.untrusted") + ") " + c.Place.Town
	}
	return c.Place.Town + " · " + t.road(c.Place)
}

// why puts an event's reason, status and error into words.
func (t *tongue) why(e *event.Event) string {
	if e.Target == event.Console && e.Status.Busy() {
		return t.say("reason.nobody")
	}
	text := t.name("reason", string(e.Reason))
	if isBusy := e.Status == telephony.BusyHere || e.Status == telephony.BusyEverywhere; isBusy && e.Type == event.OperatorFailed {
		text = t.say("reason.busy")
	}
	if e.Status != 0 {
		text += fmt.Sprint(" ", e.Status)
	}
	if detail := cmp.Or(e.Error, e.Cause); detail != "" {
		text += " (" + detail + ")"
	}
	return strings.TrimSpace(text)
}

// describe returns an event's line in the timeline.
func (t *tongue) describe(e event.Event) string {
	key, why := "event."+string(e.Type), t.why(&e)
	if action := "action." + string(e.Action); t.knows(action) {
		key = action
	}
	if e.Target == event.Console {
		e.Target = t.say("phone.console")
	}
	var messageID string
	if e.MSD != nil {
		messageID = fmt.Sprint(e.MSD.MessageID)
	}
	return t.say(key,
		"Action", string(e.Action),
		"By", e.By,
		"Elapsed", t.seconds(e.Elapsed.Duration()),
		"Error", e.Error,
		"Hex", cmp.Or(e.Hex, t.say("value.none")),
		"ID", messageID,
		"Outcome", t.name("outcome", string(e.Outcome)),
		"Side", t.name("side", string(e.Side)),
		"Target", cmp.Or(e.By, e.Target),
		"Via", t.name("via", string(e.Via)),
		"Why", why,
	)
}

// progress says what became of the last action, or of the last try to pass the call on.
func (t *tongue) progress(events []event.Event) (text string) {
	var awaited []event.Type
	connected := false
	for _, e := range events {
		connected = e.Type == event.OperatorConnected || connected && e.Type != event.OperatorLeft
		switch {
		case e.Action == event.Answer:
			text = ""
			awaited = nil
		case e.Action == event.Attend:
			text = t.describe(e) + "."
			awaited = nil
		case e.Type == event.Acted:
			text = t.describe(e) + "…"
			awaited = []event.Type{event.Ended, event.Handled}
			if e.Action != event.ClearDown {
				awaited = append(awaited, event.MSDReceived, event.RequestFailed)
			}
		case e.Type == event.OperatorRinging && connected:
			text = t.describe(e) + "…"
			awaited = []event.Type{event.Ended, event.OperatorConnected, event.OperatorFailed}
		case slices.Contains(awaited, e.Type):
			text = t.describe(e) + "."
			awaited = nil
		}
	}
	return text
}
