package records_test

import (
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/records/spool"
	"example.com/psap-sip/internal/test/testenv"
)

func TestACallThatWasTakenForLostGoesOn(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		id := n.BeginCall(0, "+431", recordstest.VIN1)
		n.Publish(id, event.Event{Type: event.OperatorConnected, Target: "sip:desk"})
		for range 2 {
			n.AwaitStored()
			testenv.Check(t, n.EndCallsOf(t.Context(), n.ID))
			n.Publish(id, event.Event{Type: event.Handled, By: "ben"})
			recordstest.Await(t, "the state", func() event.State { return n.Get(id).State }, event.StateConnected)
		}
		n.EndUnattended(id)
		n.AwaitStored()
		d := n.Get(id)
		recordstest.Same(t, "the reason", d.Reason, event.CallerHungUp)
		recordstest.Same(t, "flagged", d.NeedsCallBack, true)
		recordstest.Same(t, "events", len(d.Events), 10)
	})
}

func TestACallIsNotErasedWhileItsNodeMayStillHaveIt(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n, cutOff := site.Ready(), site.Ready()
		id := cutOff.BeginCall(0, "+431", recordstest.VIN1)
		cutOff.AwaitStored()
		cutOff.Freeze()
		testenv.Check(t, n.EndCallsOf(t.Context(), cutOff.ID))
		by := audit.Entry{Name: "admin", Call: id}
		recordstest.Same[error](t, "while its node is listed", n.Calls.Erase(t.Context(), by), calls.ErrMayBeLive)
		cutOff.Nodes.SignOff()
		testenv.Check(t, n.Calls.Erase(t.Context(), by))
	})
}

// BenchmarkDrain has the database 20 ms away. If a batch takes r round trips, 50/r batches are stored each second, less the CPU time.
func BenchmarkDrain(b *testing.B) {
	site, proxy := recordstest.DistantPostgres(b)
	site.QueueDeliveries()
	site.Node = "node"
	db, err := database.Open(site.URL)
	testenv.Check(b, err)
	defer db.Close()
	testenv.Check(b, db.Migrate(b.Context(), time.Minute))
	n := site.NodeOf(records.Assemble(site.Options, db, spool.OS{}), db, site.Node)
	const callsPerBatch = journal.MaxBatch / recordstest.EventsPerCall
	n.WholeCalls(0, callsPerBatch)
	testenv.Check(b, n.StoreBatch(b.Context())) // prepares the statements
	proxy.Delay(20 * time.Millisecond)
	proxy.RoundTrips.Store(0)
	for first := callsPerBatch; b.Loop(); first += callsPerBatch {
		b.StopTimer()
		n.WholeCalls(first, callsPerBatch)
		b.StartTimer()
		testenv.Check(b, n.StoreBatch(b.Context()))
	}
	recordstest.Same(b, "the backlog", n.Journal.Health().Backlog, 0)
	b.ReportMetric(float64(proxy.RoundTrips.Load())/float64(b.N), "trips/batch")
	b.ReportMetric(journal.MaxBatch, "events/batch")
	b.ReportMetric(float64(b.N*journal.MaxBatch)/b.Elapsed().Seconds(), "events/s")
}
