package store

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
)

func TestTheRecordKnowsWhoWaits(t *testing.T) {
	at := func(second int64) time.Time { return time.Unix(1000+second, 0) }
	var c Call
	for second, step := range []struct {
		event event.Event
		want  Handover
	}{
		{event.Event{Type: event.Answered, Origin: event.Origin{Node: "a"}}, Handover{}},
		{event.Event{Type: event.Waiting}, Handover{WaitingSince: at(1), Busy: true}},
		{event.Event{Type: event.OperatorConnected}, Handover{}},
		{event.Event{Type: event.OperatorLeft, Elapsed: 2000}, Handover{WaitingSince: at(1)}},
		{event.Event{Type: event.OperatorConnected, Unconfirmed: true}, Handover{WaitingSince: at(1), Unconfirmed: true}},
		{event.Event{Type: event.OperatorConfirmed}, Handover{}},
		{event.Event{Type: event.OperatorRinging}, Handover{}}, // a transfer
		{event.Event{Type: event.AudioLost, Side: event.OperatorSide, Reason: event.Silence}, Handover{WaitingSince: at(7), Doubt: event.Silence}},
		{event.Event{Type: event.Typed, Side: event.OperatorSide}, Handover{WaitingSince: at(7), Doubt: event.Silence}},
		{event.Event{Type: event.AudioRestored, Side: event.OperatorSide}, Handover{}},
		{event.Event{Type: event.AudioLost, Side: event.CallerSide}, Handover{CallerLost: true}},
		{event.Event{Type: event.Typed, Side: event.CallerSide}, Handover{CallerLost: true}},
		{event.Event{Type: event.Ended}, Handover{}},
	} {
		step.event.Call, step.event.Time = "call", at(int64(second))
		c.apply(&step.event)
		if c.Handover != step.want {
			t.Fatalf("after %s:\n got %+v\nwant %+v", step.event.Type, c.Handover, step.want)
		}
	}
}
