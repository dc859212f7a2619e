package cluster_test

import (
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

// awaitListening sends an order until it crosses, which shows that both nodes are listening.
func awaitListening(t *testing.T, from, to *recordstest.Node, order event.Order) {
	t.Helper()
	recordstest.Await(t, "the error of an order", func() error {
		_, err := from.Relay.Send(t.Context(), to.ID, order)
		return err
	}, nil)
}

func TestNodesShareADatabase(t *testing.T) {
	recordstest.OnPostgres(t, func(t *testing.T, site *recordstest.Site) {
		site.Execute = func(o event.Order) (event.SDP, error) {
			if o.Action == event.Stop {
				return "", event.Refusal("no, " + o.By)
			}
			return o.Offer + " answered", nil
		}
		var a, b, c *recordstest.Node
		var starting sync.WaitGroup
		starting.Go(func() { a = site.Open() })
		starting.Go(func() { b = site.Open() })
		starting.Go(func() { c = site.Open() })
		starting.Wait()
		a.AwaitStored()
		b.AwaitStored()
		c.AwaitStored()
		a.HasRows("goose_db_version WHERE version_id = 1", 1)

		resume := site.Interrupt()
		resume()
		order := event.Order{Call: "x", Action: event.Start, By: "anna"}
		awaitListening(t, a, b, order)
		order.Offer = event.SDP(strings.Repeat("a=line of an offer\r\n", event.MaxOffer/20))
		answer, err := a.Relay.Send(t.Context(), b.ID, order)
		testenv.Check(t, err)
		recordstest.Same(t, "the answer to the largest offer", answer, order.Offer+" answered")
		order.Action = event.Stop
		_, err = a.Relay.Send(t.Context(), b.ID, order)
		recordstest.Same[error](t, "the refusal", err, event.Refusal("no, anna"))

		lost := c.BeginCall(0, "+431", "")
		living := b.BeginCall(0, "+432", "")
		c.AwaitStored()
		c.Stop()
		recordstest.Await(t, "the lost call's flag", func() bool { return a.Get(lost).NeedsCallBack }, true)
		recordstest.Same(t, "live", a.List(calls.Query{Live: true}), recordstest.IDs{living})
		recordstest.Same(t, "the lost call's events", len(b.Get(lost).Events), 2)
	})
}

func TestAnOrderThatComesLateIsDropped(t *testing.T) {
	t.Parallel()
	server := testenv.NewPostgres(t)
	proxy, url := server.Behind()
	far := recordstest.At(t, url)
	log := far.CaptureLog()
	var executed atomic.Int32
	far.Execute = func(event.Order) (event.SDP, error) {
		executed.Add(1)
		return "", nil
	}
	receiver := far.Ready()
	sender := recordstest.At(t, server.URL).Ready()
	order := event.Order{Call: "x", Action: event.ClearDown}
	awaitListening(t, sender, receiver, order)
	before := executed.Load()

	proxy.Delay(7 * time.Second)
	time.AfterFunc(time.Second, func() { proxy.Delay(0) })
	_, err := sender.Relay.Send(t.Context(), receiver.ID, order)
	recordstest.Same(t, "the error of the late order", err, cluster.ErrNoReply)
	testenv.AwaitText(t, "the receiver's log", "came too late", log.String)
	recordstest.Same(t, "orders carried out", executed.Load(), before)
}
