package calls_test

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

func publishStatus(n *recordstest.Node, id event.CallID, kind event.Type, s event.Status) {
	n.Publish(id, event.Event{Type: kind, Target: s.Operator, CallStatus: &s})
}

func TestTheRecordCopiesTheStatusAndInfersNothing(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		id := n.BeginCall(0, "+431", recordstest.VIN1)
		neverAttended := event.Status{State: event.StateConnected, Operator: "desk", AnsweredBy: "anna"}
		publishStatus(n, id, event.OperatorConnected, neverAttended)
		n.AwaitStored()
		recordstest.Same(t, "the status", n.Get(id).Status, neverAttended)

		n.EndUnattended(id)
		n.AwaitStored()
		counts, err := n.Calls.Statistics(t.Context(), time.Time{}, time.Time{})
		testenv.Check(t, err)
		recordstest.Same(t, "calls that reached a person", counts.Reached, 0)
		recordstest.Same(t, "the list's status", n.Calls.List(t.Context(), calls.Query{Limit: 1}).Calls[0].Status, neverAttended.Final())
	})
}

func TestALiveCallWithMoreEventsThanMemoryKeepsStaysCurrent(t *testing.T) {
	recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		id := n.BeginCall(0, "+431", recordstest.VIN1)
		for range journal.MaxHistory {
			publishStatus(n, id, event.Typed, event.Status{State: event.StateConnected, Operator: "desk"})
		}
		waiting := event.Status{State: event.StateRinging, Operator: "desk", WaitingSince: site.Epoch, QueueRank: 1}
		publishStatus(n, id, event.OperatorLeft, waiting)
		n.Publish(id, recordstest.MSDEvent(recordstest.VIN2))
		n.AwaitStored()

		listed := n.Calls.List(t.Context(), calls.Query{Live: true, Limit: 1}).Calls[0]
		recordstest.Same(t, "the status", listed.Status, waiting)
		recordstest.Same(t, "the VIN", listed.MSD.VIN, recordstest.VIN2)
	})
}

func TestWhichOfTheNetworksLocationsAndAddressesIsShown(t *testing.T) {
	const here, near, far = 47.0, 47.0005, 47.6
	data := func(latitude float64, address string) event.Event {
		return event.Event{Type: event.Data, Location: &event.Location{Latitude: latitude}, Address: address}
	}
	superseded := func(e event.Event) event.Event {
		e.Superseded = true
		return e
	}
	recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		for name, c := range map[string]struct {
			first, second event.Event
			latitude      float64
			address       string
		}{
			"a finer location":             {data(here, "Vaduz"), data(near, ""), near, "Vaduz"},
			"another location":             {data(here, "Vaduz"), data(far, ""), far, ""},
			"another location and address": {data(here, "Vaduz"), data(far, "Lindau"), far, "Lindau"},
			"an address, then a location":  {event.Event{Type: event.Data, Address: "Vaduz"}, data(here, ""), here, "Vaduz"},
			"a superseded one fills a gap": {data(here, ""), superseded(data(near, "Vaduz")), here, "Vaduz"},
			"a superseded one is near":     {data(here, "Vaduz"), superseded(data(near, "Schaan")), here, "Vaduz"},
			"a superseded one is far away": {data(here, ""), superseded(data(far, "Lindau")), here, ""},
		} {
			id := n.BeginCall(0, "+431", recordstest.VIN1)
			n.Publish(id, c.first)
			n.Publish(id, c.second)
			n.AwaitStored()
			recordstest.Same(t, name+": the latitude", n.Get(id).Location.Latitude, c.latitude)
			recordstest.Same(t, name+": the address", n.Get(id).Address, c.address)
		}
	})
}
