package calls

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
)

func TestTheEventsOfAnEarlierReleaseSayWhoWaits(t *testing.T) {
	type waiting struct {
		WaitingSince                  time.Time
		Busy, Unconfirmed, CallerLost bool
		Doubt                         event.Reason
	}
	at := func(second int64) time.Time { return time.Unix(1000+second, 0) }
	var c Call
	for second, step := range []struct {
		event event.Event
		want  waiting
	}{
		{event.Event{Type: event.Answered, Origin: event.Origin{Node: "a"}}, waiting{}},
		{event.Event{Type: event.Waiting}, waiting{WaitingSince: at(1), Busy: true}},
		{event.Event{Type: event.OperatorConnected, Target: "desk"}, waiting{}},
		{event.Event{Type: event.OperatorLeft, Elapsed: 2000}, waiting{WaitingSince: at(1)}},
		{event.Event{Type: event.OperatorConnected, Target: "desk", Unconfirmed: true}, waiting{WaitingSince: at(1), Unconfirmed: true}},
		{event.Event{Type: event.OperatorConfirmed}, waiting{}},
		{event.Event{Type: event.OperatorRinging}, waiting{}}, // a transfer
		{event.Event{Type: event.AudioLost, Side: event.OperatorSide, Reason: event.Silence}, waiting{WaitingSince: at(7), Doubt: event.Silence}},
		{event.Event{Type: event.Typed, Side: event.OperatorSide}, waiting{WaitingSince: at(7), Doubt: event.Silence}},
		{event.Event{Type: event.AudioRestored, Side: event.OperatorSide}, waiting{}},
		{event.Event{Type: event.AudioLost, Side: event.CallerSide}, waiting{CallerLost: true}},
		{event.Event{Type: event.Typed, Side: event.CallerSide}, waiting{CallerLost: true}},
		{event.Event{Type: event.Ended}, waiting{}},
	} {
		step.event.Call = "call"
		step.event.Time = at(int64(second))
		c.apply(&step.event)
		if got := (waiting{c.WaitingSince, c.Busy, c.Unconfirmed, c.CallerLost, c.Doubt}); got != step.want {
			t.Fatalf("after %s:\n got %+v\nwant %+v", step.event.Type, got, step.want)
		}
	}
}

func TestALiveCallOfAnEarlierReleaseHasARankInTheQueue(t *testing.T) {
	waits := func(second int64, kind event.Kind, then event.Event) (c Call) {
		c.apply(&event.Event{Call: "call", Time: time.Unix(second, 0), Type: event.Answered, Origin: event.Origin{Node: "a"}, Kind: kind})
		then.Time = c.Started
		c.apply(&then)
		return c
	}
	test := waits(1, event.Test, event.Event{Type: event.NoTarget})
	older := waits(2, event.Manual, event.Event{Type: event.OperatorRinging, Target: event.Console})
	newer := waits(3, event.Automatic, event.Event{Type: event.OperatorRinging, Target: "sip:desk@pbx"})
	if older.QueueRank >= newer.QueueRank || newer.QueueRank >= test.QueueRank {
		t.Errorf("the ranks are %d, %d and %d, want them rising", older.QueueRank, newer.QueueRank, test.QueueRank)
	}
	for _, c := range []struct {
		name string
		call Call
		want bool
	}{
		{"has no target", test, true},
		{"rings the console", older, true},
		{"rings a PBX", newer, false},
	} {
		if c.call.MayPickUp != c.want {
			t.Errorf("a call that %s: MayPickUp is %v, want %v", c.name, c.call.MayPickUp, c.want)
		}
	}
}
