package demo

import (
	"testing"

	"example.com/psap-sip/internal/event"
)

func TestAnEventsDetailsAreKeptApart(t *testing.T) {
	for want, e := range map[string]event.Event{
		"initiation":                          {Type: event.Initiation},
		"msd (inband)":                        {Type: event.MSDReceived, Via: event.InBand},
		"operator_failed (console, rejected)": {Type: event.OperatorFailed, Target: event.Console, Reason: event.Rejected},
	} {
		if got := describe(&e); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
