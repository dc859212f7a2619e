package console

import (
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

func TestTheTimelineNamesPartiesAndHold(t *testing.T) {
	ambulance := event.Callee{Contact: "Ambulance"}
	for want, e := range map[string]event.Event{
		"anna is adding Ambulance":               {Type: event.PartyRinging, Party: "p", Callee: ambulance, By: "anna"},
		"+43144 joined the call":                 {Type: event.PartyJoined, Party: "p", Callee: event.Callee{Number: "+43144"}},
		"Ambulance is not on the line: busy 486": {Type: event.PartyLeft, Party: "p", Callee: ambulance, Status: telephony.BusyHere},
		"anna dropped Ambulance":                 {Type: event.PartyLeft, Party: "p", Callee: ambulance, Reason: event.Dropped, By: "anna"},
		"anna sent keys to Ambulance":            {Type: event.Acted, Action: event.SendKeys, Party: "p", Callee: ambulance, By: "anna"},
		"Ambulance has taken over the caller":    {Type: event.OperatorConnected, Party: "p", Target: "Ambulance"},
		"anna put the caller on hold":            {Type: event.Parked, By: "anna"},
		"ben took the caller off hold":           {Type: event.Unparked, By: "ben"},
		"The hold ended: the line went dead":     {Type: event.Unparked, Reason: "vanished"},
		"Ringing anna for the caller who was put on hold": {
			Type: event.OperatorRinging, Target: event.Console, Callee: event.Callee{User: "anna"}, Reason: event.Recall,
		},
	} {
		if got := locales[0].describe(e); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
