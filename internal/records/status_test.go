package records

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/test/testenv"
)

func (n *node) publishStatus(id event.CallID, kind event.Type, s event.Status) {
	n.Journal.Publish(event.Event{Type: kind, Target: s.Operator, CallStatus: &s}.Stamp(id), nil)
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
		counts, err := n.Calls.Statistics(t.Context(), time.Time{}, time.Time{})
		testenv.Check(t, err)
		same(t, "calls that reached a person", counts.Reached, 0)
		same(t, "the list's status", n.Calls.List(t.Context(), calls.Query{Limit: 1}).Calls[0].Status, neverAttended.Final())
	})
}

func TestALiveCallWithMoreEventsThanMemoryKeepsStaysCurrent(t *testing.T) {
	t.Parallel()
	n := sqlitePlace(t).ready()
	id := n.call(0, "+431", vin1)
	for range journal.MaxHistory {
		n.publishStatus(id, event.Typed, event.Status{State: event.StateConnected, Operator: "desk"})
	}
	waiting := event.Status{State: event.StateRinging, Operator: "desk", WaitingSince: epoch, QueueRank: 1}
	n.publishStatus(id, event.OperatorLeft, waiting)
	n.Journal.Publish(msdEvent(vin2).Stamp(id), nil)
	n.settle()

	listed := n.Calls.List(t.Context(), calls.Query{Live: true, Limit: 1}).Calls[0]
	same(t, "the status", listed.Status, waiting)
	same(t, "the VIN", listed.MSD.VIN, vin2)
}

func TestWhichOfTheNetworksLocationsAndAddressesIsShown(t *testing.T) {
	t.Parallel()
	const here, near, far = 47.0, 47.0005, 47.6
	data := func(latitude float64, address string) event.Event {
		return event.Event{Type: event.Data, Location: &event.Location{Latitude: latitude}, Address: address}
	}
	superseded := func(e event.Event) event.Event {
		e.Superseded = true
		return e
	}
	n := sqlitePlace(t).ready()
	for name, c := range map[string]struct {
		first, second event.Event
		latitude      float64
		address       string
	}{
		"a finer location":             {data(here, "Vaduz"), data(near, ""), near, "Vaduz"},
		"another place":                {data(here, "Vaduz"), data(far, ""), far, ""},
		"another place and address":    {data(here, "Vaduz"), data(far, "Lindau"), far, "Lindau"},
		"an address, then a location":  {event.Event{Type: event.Data, Address: "Vaduz"}, data(here, ""), here, "Vaduz"},
		"a superseded one fills a gap": {data(here, ""), superseded(data(near, "Vaduz")), here, "Vaduz"},
		"a superseded one is near":     {data(here, "Vaduz"), superseded(data(near, "Schaan")), here, "Vaduz"},
		"a superseded one is far away": {data(here, ""), superseded(data(far, "Lindau")), here, ""},
	} {
		id := n.call(0, "+431", vin1)
		n.Journal.Publish(c.first.Stamp(id), nil)
		n.Journal.Publish(c.second.Stamp(id), nil)
		n.settle()
		same(t, name+": the latitude", n.get(id).Location.Latitude, c.latitude)
		same(t, name+": the address", n.get(id).Address, c.address)
	}
}
