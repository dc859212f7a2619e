package records

import (
	"fmt"
	"log/slog"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/spool"
	"example.com/psap-sip/internal/test/testenv"
)

func distantPlace(tb testing.TB) (*place, *testenv.Proxy) {
	proxy, url := testenv.NewPostgres(tb).Behind()
	p := newPlace(tb, url)
	p.SpoolLimit = 64 << 20
	return p, proxy
}

// calls publishes whole calls of five events, each from a vehicle of its own.
func (n *node) calls(first, count int) {
	for i := first; i < first+count; i++ {
		id := n.call(0, fmt.Sprint("+43", i), fmt.Sprintf("WM9TESTCALL%06d", i))
		n.Journal.Publish(event.Event{Type: event.OperatorRinging}.Stamp(id), nil)
		n.Journal.Publish(event.Event{Type: event.OperatorConnected}.Stamp(id), nil)
		n.end(id, false)
	}
}

func (n *node) hasEachOnce(calls int) {
	n.tb.Helper()
	n.settle()
	same(n.tb, "calls, events and MSDs", []int{n.count("calls WHERE NOT live"), n.count("events"), n.count("msds")}, []int{calls, 5 * calls, calls})
}

func TestADistantDatabaseCatchesUpAfterEveryKindOfBreak(t *testing.T) {
	t.Parallel()
	p, proxy := distantPlace(t)
	n := p.ready()
	proxy.Delay(25 * time.Millisecond)
	proxy.Stall()
	n.calls(0, 400)
	testenv.Eventually(t, "the outage", func() bool { return !n.Journal.Health().DatabaseUp })
	proxy.Resume()
	n.hasEachOnce(400)

	for i := range 20 { // at each point of a transaction, its commit too
		n.calls(400+i, 1)
		time.Sleep(time.Duration(i) * 15 * time.Millisecond)
		[]func(){proxy.Cut, proxy.HalfClose}[i%2]()
	}
	n.hasEachOnce(420)
}

func TestAHostThatHangsIsPassedOver(t *testing.T) {
	t.Parallel()
	server := testenv.NewPostgres(t)
	hung, _ := server.Behind()
	good, url := server.Behind()
	hung.Stall()
	n := newPlace(t, strings.Replace(url, good.Addr, hung.Addr+","+good.Addr, 1)).open()
	n.calls(0, 1)
	n.hasEachOnce(1)
}

func TestAMigrationThatHangsIsTriedAgain(t *testing.T) {
	t.Parallel()
	p, proxy := distantPlace(t)
	var log testenv.Buffer
	p.Options.Log = slog.New(slog.NewTextHandler(&log, nil))
	proxy.Delay(200 * time.Millisecond)
	go func() {
		for proxy.RoundTrips.Load() < 3 { // connected, and under way
			time.Sleep(time.Millisecond)
		}
		proxy.Stall()
		proxy.Delay(0)
		proxy.Resume()
	}()
	n := p.open()
	n.calls(0, 1)
	n.hasEachOnce(1)
	same(t, "the log says so", strings.Contains(log.String(), "the database takes no records"), true)
}

// The database's own limit is 5 s, and once that has passed it counts as down.
func TestNoReaderWaitsForADatabaseThatHangs(t *testing.T) {
	t.Parallel()
	p, proxy := distantPlace(t)
	n := p.ready()
	feed := n.Journal.Follow(t.Context(), journal.Latest)
	proxy.Stall()
	id := n.call(0, "+431", vin1)
	for len(feed.Next(t.Context())) == 0 {
		same(t, "still waiting for the database", n.Journal.Health().DatabaseUp, true)
	}
	same(t, "live", n.list(calls.Query{Live: true}), ids{id})
	same(t, "found", n.list(calls.Query{Text: "000001"}), ids{id})
	same(t, "shown", n.get(id).MSD.VIN, vin1)
	same(t, "the writer still waits", n.Journal.Health().DatabaseUp, true)
}

func TestAnOrderThatComesLateIsDropped(t *testing.T) {
	t.Parallel()
	server := testenv.NewPostgres(t)
	proxy, url := server.Behind()
	var obeyed atomic.Int32
	var log testenv.Buffer
	far := newPlace(t, url)
	far.Options.Log = slog.New(slog.NewTextHandler(&log, nil))
	far.Execute = func(event.Order) (event.SDP, error) {
		obeyed.Add(1)
		return "", nil
	}
	holder, asker := far.ready(), newPlace(t, server.URL).ready()
	order := event.Order{Call: "x", Action: event.ClearDown}
	testenv.Eventually(t, "an order to cross", func() bool { return errorOf(asker.Relay.Send(t.Context(), holder.Node, order)) == nil })
	before := obeyed.Load()
	proxy.Delay(7 * time.Second)
	time.AfterFunc(time.Second, func() { proxy.Delay(0) })
	same(t, "the late one", errorOf(asker.Relay.Send(t.Context(), holder.Node, order)), cluster.ErrNoReply)
	testenv.Eventually(t, "it to arrive", func() bool { return strings.Contains(log.String(), "came too late") })
	same(t, "obeyed", obeyed.Load(), before)
}

// BenchmarkDrain has the database 20 ms away. A batch that takes r round trips drains 50/r batches a second, less its CPU time.
func BenchmarkDrain(b *testing.B) {
	p, proxy := distantPlace(b)
	p.Webhooks = func() []config.Webhook { return []config.Webhook{{URL: "http://hook.invalid"}} }
	p.Node = "node"
	db, err := database.Open(p.URL)
	testenv.Check(b, err)
	defer db.Close()
	testenv.Check(b, db.Migrate(b.Context(), time.Minute))
	n := &node{Records: assemble(p.Options, db, spool.OS{}), Node: p.Node, tb: b} // whose only work is what follows
	w := newRound(n.Records)
	const calls = journal.MaxBatch / 5
	drain := func() {
		testenv.Check(b, w.forward(b.Context()))
		testenv.Check(b, w.upkeep.UnflagRetried(b.Context()))
	}
	n.calls(0, calls)
	drain() // prepares the statements
	proxy.Delay(20 * time.Millisecond)
	proxy.RoundTrips.Store(0)
	for first := calls; b.Loop(); first += calls {
		b.StopTimer()
		n.calls(first, calls)
		b.StartTimer()
		drain()
	}
	same(b, "left", n.Journal.Health().Backlog, 0)
	b.ReportMetric(float64(proxy.RoundTrips.Load())/float64(b.N), "trips/batch")
	b.ReportMetric(journal.MaxBatch, "events/batch")
	b.ReportMetric(float64(b.N*journal.MaxBatch)/b.Elapsed().Seconds(), "events/s")
}
