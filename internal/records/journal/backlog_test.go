package journal

import (
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records/database"
)

type noObserver struct{}

func (noObserver) Added(*event.Event)     {}
func (noObserver) Forgotten(event.CallID) {}

func TestAFullBacklogKeepsWhatMattersMost(t *testing.T) {
	const limit = 8 << 10
	j := New(Options{DB: new(database.DB), Limit: limit, Observer: noObserver{}})
	withMSD := event.Event{Type: event.MSDReceived, MSD: &event.MSD{MSD: *sim.SampleMSD()}}
	j.Publish(event.Event{Type: event.Answered, Origin: event.Origin{Node: "node", Caller: "+431"}}.Stamp("call"), nil)
	for range 200 {
		j.Publish(event.Event{Type: event.OperatorRinging}.Stamp("call"), nil)
	}
	before := j.Health().Dropped
	if before < 100 {
		t.Errorf("%d events were dropped, want at least 100", before)
	}
	j.Publish(withMSD.Stamp("call"), nil)
	if after := j.Health().Dropped; after != before {
		t.Errorf("%d events are dropped after the MSD, want still %d", after, before)
	}
	if j.backlog.size > limit {
		t.Errorf("the backlog has %d octets, want at most %d", j.backlog.size, limit)
	}
	for range 200 {
		j.Publish(withMSD.Stamp("call"), nil)
		j.Publish(event.Event{Type: event.Handled}.Stamp("other"), nil)
	}
	j.Publish(event.Event{Type: event.Ended, Unattended: true}.Stamp("call"), nil)
	waiting, _ := j.backlog.waiting()
	if last := waiting[len(waiting)-1].Type; last != event.Ended {
		t.Errorf("the last event of a full backlog is %s, want %s", last, event.Ended)
	}
}
