package call

import (
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/sip"
)

// Package event does not import package sip, so the compiler cannot keep their values equal.
func TestEachCauseOfASessionIsAReason(t *testing.T) {
	for cause, want := range map[sip.Cause]event.Reason{
		sip.HungUp:    event.HungUp,
		sip.Cancelled: event.Cancelled,
		sip.Closed:    event.ClosedByUs,
		sip.Rejected:  event.Rejected,
		sip.Failed:    event.Failed,
		sip.Expired:   event.Expired,
		sip.Vanished:  event.Vanished,
	} {
		if got := endingOf(sip.Ended{Cause: cause}).Reason; got != want {
			t.Errorf("the cause %q became the reason %q, want %q", cause, got, want)
		}
	}
}
