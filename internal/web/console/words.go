package console

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"example.com/psap-sip/internal/atlas"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/support/telephony"
)

func (l *locale) state(c calls.Call) string {
	_, isWithTarget := addressOf(c.Operator)
	switch {
	case c.NeedsCallBack:
		return l.translate("state.flagged")
	case isOverdue(&c.Status):
		return l.translate("state.overdue")
	case c.Doubt != "":
		return l.translate("state.operator_doubt")
	case c.CallerLost:
		return l.translate("state.caller_doubt")
	case c.Parked():
		return l.translate("state.parked")
	case c.Unconfirmed:
		return l.translate("state.unconfirmed")
	case c.Busy && c.State == event.StateRinging:
		return l.translate("state.queued")
	case c.State == event.StateConnected && c.Operator == event.Console && c.AnsweredBy != "":
		return l.translate("state.with", "Name", c.AnsweredBy)
	case c.State == event.StateConnected && c.Operator != event.Console && c.Operator != "" && !isWithTarget:
		return l.translate("state.with", "Name", c.Operator)
	case !c.Live() && c.Outcome != "":
		return "✓ " + l.valueName("outcome", string(c.Outcome))
	}
	return l.valueName("state", string(c.State))
}

// stateClass returns the style of a call's state.
func stateClass(c calls.Call) string {
	switch {
	case c.NeedsCallBack:
		return "flagged"
	case c.Doubt != "" || c.CallerLost || isOverdue(&c.Status):
		return "doubt"
	case c.Parked():
		return "parked"
	case c.Unconfirmed:
		return string(event.StateRinging)
	}
	return string(c.State)
}

func (l *locale) caller(c calls.Call) string {
	if c.Anonymous() {
		return l.translate("list.withheld")
	}
	return c.Caller
}

// road describes where a position is relative to its nearest road.
func (l *locale) road(p *event.Place) string {
	switch name := p.RoadName(); {
	case p.RoadDistance == nil:
		return l.translate("place.no_road", "Distance", l.distance(atlas.RoadReach))
	case p.OnRoad() && name == "":
		return l.translate("place.on_nameless")
	case p.OnRoad():
		return l.translate("place.on", "Road", name)
	case name == "":
		return l.translate("place.near_nameless", "Distance", l.distance(*p.RoadDistance))
	default:
		return l.translate("place.near", "Road", name, "Distance", l.distance(*p.RoadDistance))
	}
}

func (l *locale) town(p *event.Place) string {
	if p.TownDistance == nil {
		return l.translate("place.no_town", "Distance", l.distance(atlas.TownReach))
	}
	return l.translate("place.town", "Town", p.Town, "Distance", l.distance(*p.TownDistance))
}

// about returns the second line of a call in a list: the call's place if that is known,
// and otherwise the VIN or the caller's name.
func (l *locale) about(c calls.Call) string {
	switch {
	case c.MSD == nil:
		return c.Name
	case c.Place == nil || c.Place.Town == "":
		return c.MSD.VIN
	case !c.MSD.PositionTrusted:
		return "(" + l.translate("place.untrusted") + ") " + c.Place.Town
	}
	return c.Place.Town + " · " + l.road(c.Place)
}

// reason puts an event's reason, status and error into words.
func (l *locale) reason(e *event.Event) string {
	if e.Target == event.Console && e.Status.Busy() {
		return l.translate("reason.nobody")
	}
	text := l.valueName("reason", string(e.Reason))
	isBusy := e.Status == telephony.BusyHere || e.Status == telephony.BusyEverywhere
	if isBusy && (e.Type == event.OperatorFailed || e.Type == event.PartyLeft) {
		text = l.translate("reason.busy")
	}
	if e.Status != 0 {
		text += fmt.Sprint(" ", e.Status)
	}
	if detail := cmp.Or(e.Error, e.Cause); detail != "" {
		text += " (" + detail + ")"
	}
	return strings.TrimSpace(text)
}

// keyOf returns the key of an event's text.
func (l *locale) keyOf(e *event.Event) string {
	switch action := "action." + string(e.Action); {
	case e.Action == event.Attend && e.Party != "":
		return "event.party_attended"
	case l.hasKey(action):
		return action
	case e.Type == event.PartyLeft && e.Reason == event.Dropped && e.By != "":
		return "event.party_dropped"
	case e.Type == event.OperatorConnected && e.Party != "":
		return "event.party_took_over"
	case e.Type == event.OperatorRinging && e.Reason == event.Recall:
		return "event.recall"
	case e.Type == event.Unparked && e.Reason != "":
		return "event.hold_ended"
	}
	return "event." + string(e.Type)
}

// auditedAction returns the words for an action of the audit trail, or "" if the action's own name is clear.
func (l *locale) auditedAction(action audit.Action) string {
	if key := "audited." + string(action); l.hasKey(key) {
		return l.translate(key)
	}
	return ""
}

// describe returns an event's line in the timeline.
func (l *locale) describe(e event.Event) string {
	why := l.reason(&e)
	if e.Target == event.Console {
		e.Target = l.translate("phone.console")
	}
	var messageID string
	if e.MSD != nil {
		messageID = fmt.Sprint(e.MSD.MessageID)
	}
	return l.translate(l.keyOf(&e),
		"Action", string(e.Action),
		"By", e.By,
		"Elapsed", l.seconds(e.Elapsed.Duration()),
		"Error", e.Error,
		"Hex", cmp.Or(e.Hex, l.translate("value.none")),
		"ID", messageID,
		"Outcome", l.valueName("outcome", string(e.Outcome)),
		"Party", cmp.Or(e.Label(), e.By, e.Target),
		"Side", l.valueName("side", string(e.Side)),
		"Target", cmp.Or(e.Label(), e.By, e.Target),
		"Via", l.valueName("via", string(e.Via)),
		"Why", why,
	)
}

// progress describes the state of the last action or of the last attempt to pass the call on, or why a party has left.
func (l *locale) progress(events []event.Event) (text string) {
	var awaited []event.Type
	connected, parked := false, false
	for _, e := range events {
		connected = e.Type == event.OperatorConnected || (connected && e.Type != event.OperatorLeft)
		parked = e.Type == event.Parked || (parked && e.Type != event.Unparked)
		switch {
		case e.Action == event.Answer:
			text = ""
			awaited = nil
		case e.Action == event.Attend || e.Action == event.SendKeys:
			text = l.describe(e) + "."
			awaited = nil
		case e.Type == event.PartyLeft && e.Reason != event.CallEnded && e.Reason != event.Dropped && awaited == nil:
			text = l.describe(e) + "."
		case e.Type == event.PartyRinging && awaited == nil:
			text = ""
		case e.Type == event.Acted:
			text = l.describe(e) + "…"
			awaited = []event.Type{event.Ended, event.Handled}
			if e.Action != event.ClearDown {
				awaited = append(awaited, event.MSDReceived, event.RequestFailed)
			}
		case e.Type == event.OperatorRinging && connected && !parked:
			text = l.describe(e) + "…"
			awaited = []event.Type{event.Ended, event.OperatorConnected, event.OperatorFailed}
		case slices.Contains(awaited, e.Type):
			text = l.describe(e) + "."
			awaited = nil
		}
	}
	return text
}
