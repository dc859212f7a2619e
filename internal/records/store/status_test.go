package store

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

func (n *node) publishStatus(id event.CallID, kind event.Type, s event.Status) {
	n.Publish(event.Event{Type: kind, Target: s.Operator, CallStatus: &s}.Stamp(id), nil)
}

func TestTheRecordCopiesTheStatusAndInfersNothing(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		id := n.call(0, "+431", vin1)
		neverAttended := event.Status{State: event.StateConnected, Operator: "desk", AnsweredBy: "anna"}
		n.publishStatus(id, event.OperatorConnected, neverAttended)
		n.settle()
		same(t, "the status", n.get(id).Status, neverAttended)

		n.end(id, true)
		n.settle()
		counts, err := n.Statistics(t.Context(), time.Time{}, time.Time{})
		testenv.Check(t, err)
		same(t, "calls that reached a person", counts.Reached, 0)
		same(t, "the list's status", n.Calls(t.Context(), Query{Limit: 1}).Calls[0].Status, neverAttended.Final())
	})
}

func TestALiveCallWithMoreEventsThanMemoryKeepsStaysCurrent(t *testing.T) {
	t.Parallel()
	n := sqlitePlace(t).ready()
	id := n.call(0, "+431", vin1)
	for range maxHistory {
		n.publishStatus(id, event.Typed, event.Status{State: event.StateConnected, Operator: "desk"})
	}
	waiting := event.Status{State: event.StateRinging, Operator: "desk", WaitingSince: epoch, QueueRank: 1}
	n.publishStatus(id, event.OperatorLeft, waiting)
	n.Publish(msdEvent(vin2).Stamp(id), nil)
	n.settle()

	listed := n.Calls(t.Context(), Query{Live: true, Limit: 1}).Calls[0]
	same(t, "the status", listed.Status, waiting)
	same(t, "the VIN", listed.MSD.VIN, vin2)
}

func TestASupersededLocationReplacesNoOther(t *testing.T) {
	t.Parallel()
	n := sqlitePlace(t).ready()
	id := n.call(0, "+431", vin1)
	newer := event.Event{Type: event.Data, Location: &sip.Location{Latitude: 48}}
	older := event.Event{Type: event.Data, Location: &sip.Location{Latitude: 47}, Address: "Vaduz", Superseded: true}
	n.Publish(newer.Stamp(id), nil)
	n.Publish(older.Stamp(id), nil)
	n.settle()
	same(t, "the latitude", n.get(id).Location.Latitude, 48)
	same(t, "the only address", n.get(id).Address, "Vaduz")
}
