package server

import (
	"testing"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/test/testenv"
)

func TestOnlyAPassToAContactIsAuditedFromItsEvent(t *testing.T) {
	settings, err := config.Literal("trunks: {addresses: 192.0.2.1, uri: sip:192.0.2.1}\ncontacts: {name: Police, number: 0133, takes_calls: true}")
	testenv.Check(t, err)
	police := event.Callee{Contact: "Police"}
	for name, c := range map[string]struct {
		event event.Event
		want  audit.Entry
	}{
		"a pass": {
			event.Event{Type: event.OperatorRinging, Callee: police},
			audit.Entry{Name: "anna", Action: audit.Passed, Call: "a", Detail: "contact Police, number 0133"},
		},
		"a recall": {event: event.Event{Type: event.OperatorRinging, Callee: police, Reason: event.Recall}},
		"an add":   {event: event.Event{Type: event.PartyRinging, Callee: police}},
		"a target": {event: event.Event{Type: event.OperatorRinging, Target: event.Console}},
	} {
		c.event.Call = "a"
		c.event.CallStatus = &event.Status{AnsweredBy: "anna"}
		if got, isPass := auditedPass(&c.event, settings); got != c.want || isPass != (c.want != audit.Entry{}) {
			t.Errorf("%s: got %+v, %t, want %+v", name, got, isPass, c.want)
		}
	}
}
