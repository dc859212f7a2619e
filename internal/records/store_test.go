package records

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// place is a database, and the folder of its spools.
type place struct {
	testing.TB
	Options
	// interrupt makes the database refuse writes until the function that it returns is called.
	interrupt func() (resume func())
}

func sqlitePlace(tb testing.TB) *place {
	p := newPlace(tb, filepath.Join(tb.TempDir(), "a b?#", "psap.db"))
	p.interrupt = func() func() {
		db, err := database.Open(p.URL)
		testenv.Check(tb, err)
		lock, err := db.Writer.Begin()
		testenv.Check(tb, err)
		return func() {
			_ = lock.Rollback()
			db.Close()
		}
	}
	return p
}

func postgresPlace(tb testing.TB) *place {
	server := testenv.NewPostgres(tb)
	p := newPlace(tb, server.URL)
	p.interrupt = func() func() {
		server.Stop()
		return server.Start
	}
	return p
}

func newPlace(tb testing.TB, url string) *place {
	return &place{TB: tb, Options: Options{
		Store:    config.Store{URL: config.DatabaseURL(url), Spool: tb.TempDir(), SpoolLimit: 1 << 20},
		Webhooks: func() []config.Webhook { return nil }, Log: slog.New(slog.DiscardHandler),
	}}
}

var places = map[string]func(testing.TB) *place{"SQLite": sqlitePlace, "PostgreSQL": postgresPlace}

func onBoth(t *testing.T, test func(*testing.T, *place)) {
	t.Parallel()
	for name, newPlace := range places {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, newPlace(t))
		})
	}
}

// node is a store with what tests do to it.
type node struct {
	*Records
	Node  event.NodeID
	tb    testing.TB
	close func()
}

func (p *place) open() *node {
	o := p.Options
	o.Node = event.NewID[event.NodeID]()
	s, err := Open(o)
	testenv.Check(p.TB, err)
	n := &node{s, o.Node, p.TB, sync.OnceFunc(func() { _ = s.Close() })}
	p.Cleanup(n.close)
	return n
}

func (p *place) ready() *node {
	n := p.open()
	n.settle()
	return n
}

func (n *node) settle() {
	n.tb.Helper()
	testenv.Eventually(n.tb, "an empty backlog", func() bool { return n.Journal.Health().DatabaseUp && n.Journal.Health().Backlog == 0 })
}

var epoch = time.Now().UTC().Truncate(time.Second).Add(-100 * time.Hour)

// call begins a call some minutes after the epoch, with an MSD if there is a VIN.
func (n *node) call(minute int, caller, vin string) event.CallID {
	id := event.NewID[event.CallID]()
	e := event.Event{Type: event.Answered, Origin: event.Origin{Node: n.Node, Caller: caller}, Kind: event.Voice}.Stamp(id)
	e.Time = epoch.Add(time.Duration(minute) * time.Minute)
	n.Journal.Publish(e, nil)
	if vin != "" {
		n.Journal.Publish(msdEvent(vin).Stamp(id), nil)
	}
	return id
}

func msdEvent(vin string) event.Event {
	m := sim.SampleMSD()
	m.VIN, m.Direction, m.Warnings = vin, 200, []string{"kept"}
	m.Octets, _ = m.Encode()
	return event.Event{Type: event.MSDReceived, MSD: &event.MSD{MSD: *m}, Kind: event.Test}
}

func (n *node) end(id event.CallID, unattended bool) {
	n.Journal.Publish(event.Event{Type: event.Ended, Reason: event.CallerHungUp, Unattended: unattended}.Stamp(id), nil)
}

func (n *node) get(id event.CallID) *calls.Detail {
	n.tb.Helper()
	d, err := n.Calls.Get(n.tb.Context(), id)
	testenv.Check(n.tb, err)
	return d
}

func (n *node) list(q calls.Query) (ids []event.CallID) {
	for q.Limit = 2; ; {
		page := n.Calls.List(n.tb.Context(), q)
		for _, c := range page.Calls {
			ids = append(ids, c.ID)
		}
		q.After = page.Next
		if q.After == (database.Cursor{}) {
			return ids
		}
	}
}

func (n *node) count(query string) (count int) {
	n.tb.Helper()
	testenv.Check(n.tb, n.db.Reader.QueryRow("SELECT count(*) FROM "+query).Scan(&count))
	return count
}

func same[T any](tb testing.TB, what string, got, want T) {
	tb.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		tb.Errorf("%s: got %v, want %v", what, got, want)
	}
}

const vin1, vin2 = "WM9TESTCALL000001", "WM9TESTCALL000002"

type ids = []event.CallID

func TestRecordsSurviveARestart(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.open()
		id := n.call(0, "+431", "")
		sent := msdEvent(vin1).Stamp(id)
		n.Journal.Publish(sent, nil)
		n.Journal.Publish(sent, nil)
		n.end(id, true)
		n.settle()
		n.close()

		n = p.ready()
		d := n.get(id)
		same(t, "call", fmt.Sprint(d.State, d.Kind, d.Reason, d.NeedsCallBack, len(d.Events), len(d.MSDs), d.MSD.Warnings), "endedtestcaller_hung_uptrue 3 1 [kept]")
		var octets []byte
		testenv.Check(t, n.db.Reader.QueryRow(`SELECT octets FROM msds`).Scan(&octets))
		same(t, "octets", octets, sent.MSD.Octets)
		n.Journal.Publish(event.Event{Type: event.Handled, By: "desk1"}.Stamp(id), nil)
		n.settle()
		same(t, "flagged", n.list(calls.Query{Flagged: true}), nil)
		same(t, "handled by", n.get(id).HandledBy, "desk1")
		if _, err := n.Calls.Get(t.Context(), "none"); !errors.Is(err, calls.ErrNotFound) {
			t.Errorf("got %v", err)
		}
	})
}

func TestSearchAndIncidents(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		first, redial, sameCar := n.call(0, "+43170123", vin1), n.call(1, "+43170123", ""), n.call(2, "anonymous", vin1)
		hidden, nextDay, longer := n.call(3, "anonymous", ""), n.call(1500, "+43170123", vin1), n.call(1501, "+431701234", vin2)
		for _, id := range (ids{first, redial, sameCar, hidden, nextDay}) {
			n.end(id, id == redial)
		}
		n.settle()
		for name, c := range map[string]struct {
			query calls.Query
			want  ids
		}{
			"all":               {calls.Query{}, ids{longer, nextDay, hidden, sameCar, redial, first}},
			"a whole number":    {calls.Query{Text: " 43 170-123"}, ids{nextDay, redial, first}},
			"a national number": {calls.Query{Number: "0170 123"}, ids{longer, nextDay, redial, first}},
			"a VIN":             {calls.Query{Text: strings.ToLower(vin1)}, ids{nextDay, sameCar, first}},
			"a VIN's end":       {calls.Query{VIN: "l000002"}, ids{longer}},
			"a serial number":   {calls.Query{Text: "000002"}, ids{longer}},
			"an id":             {calls.Query{Text: string(hidden)}, ids{hidden}},
			"a time":            {calls.Query{From: epoch.Add(time.Minute), To: epoch.Add(3 * time.Minute)}, ids{sameCar, redial}},
			"live":              {calls.Query{Live: true}, ids{longer}},
			"flagged":           {calls.Query{Flagged: true}, ids{redial}},
			"an incident":       {calls.Query{Incident: first}, ids{sameCar, redial, first}},
			"a wildcard":        {calls.Query{Text: "%"}, nil},
			"a quote":           {calls.Query{Text: "' OR 1=1 --"}, nil},
		} {
			same(t, name, n.list(c.query), c.want)
		}
	})
}

func TestCallsGoOnWhileTheDatabaseIsAway(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		feed := n.Journal.Follow(t.Context(), journal.Latest)
		resume := p.interrupt()
		id, kept := n.call(0, "+431", ""), make(chan string)
		e := msdEvent(vin1).Stamp(id)
		n.Journal.Publish(e, func() {
			content, _ := os.ReadFile(filepath.Join(p.Spool, string(n.Node)+".jsonl"))
			go func() { kept <- string(content) }()
		})
		same(t, "in the spool when kept", strings.Contains(<-kept, string(e.ID)), true)
		same(t, "listed", n.list(calls.Query{Text: vin1}), ids{id})
		same(t, "shown", n.get(id).MSD.VIN, vin1)
		events, positions := 0, 0
		follow := func(until *int) {
			for ctx := siptest.Context(t); *until < 2 && ctx.Err() == nil; {
				for _, item := range feed.Next(ctx) {
					events, positions = events+min(len(item.JSON), 1), positions+int(min(item.Position, 1))
				}
			}
		}
		follow(&events)
		same(t, "events and positions meanwhile", []int{events, positions}, []int{2, 0})

		resume()
		n.settle()
		follow(&positions)
		same(t, "events and positions afterwards", []int{events, positions}, []int{2, 2})
		same(t, "rows", []int{n.count("events"), n.count("msds")}, []int{2, 1})
	})
}

func TestTheNextProcessAdoptsTheSpool(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		resume := p.interrupt()
		id := n.call(0, "+431", vin1)
		n.close()
		resume()
		// As if it had died in mid-line, and as if an earlier adoption had been cut short.
		name := filepath.Join(p.Spool, string(n.Node)+".jsonl")
		content, err := os.ReadFile(name)
		testenv.Check(t, err)
		testenv.WriteFile(t, p.Spool, "copy.jsonl", string(content)+"garbage\n"+`{"time":"20`)
		future := testenv.WriteFile(t, p.Spool, "future.jsonl", `{"format":"psap-sip spool","version":2}`+"\n")

		n = p.ready()
		testenv.Eventually(t, "the call to be closed", func() bool { return !n.get(id).Live() })
		d := n.get(id)
		same(t, "call", fmt.Sprint(d.Reason, d.NeedsCallBack, len(d.Events), n.count("msds")), "node_losttrue 3 1")
		n.close()
		left, _ := filepath.Glob(filepath.Join(p.Spool, "*"))
		same(t, "files left", left, []string{future})
	})
}

func TestRecordsExpire(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		p.Webhooks = func() []config.Webhook { return []config.Webhook{{URL: "http://hook.invalid"}} }
		n := p.ready()
		for range 150 {
			n.end(n.call(0, "+431", vin1), false)
		}
		young := n.call(99*60, "+432", vin2)
		n.end(young, false)
		n.settle()
		n.close()
		p.Retention = config.Retention(24 * time.Hour)
		n = p.ready()
		testenv.Eventually(t, "expiry", func() bool { return n.count("calls") == 1 })
		same(t, "rows", []int{n.count("events"), n.count("msds"), n.count("deliveries")}, []int{3, 1, 3})
		same(t, "calls", n.list(calls.Query{}), ids{young})
	})
}

func TestFeedResumes(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		n.end(n.call(0, "+431", vin1), false)
		n.settle()
		all := n.Journal.Follow(t.Context(), 0).Next(t.Context())
		same(t, "from the start", len(all), 3)
		same(t, "resumed", n.Journal.Follow(t.Context(), all[0].Position).Next(t.Context()), all[1:])
		same(t, "now", n.Journal.Follow(t.Context(), journal.Latest).Position(), all[2].Position)
	})
}

func TestNodesShareADatabase(t *testing.T) {
	t.Parallel()
	p := postgresPlace(t)
	p.Execute = func(o event.Order) (event.SDP, error) {
		if o.Action == event.Stop {
			return "", event.Refusal("no, " + o.By)
		}
		return o.Offer + " answered", nil
	}
	nodes := make([]*node, 3)
	var starting sync.WaitGroup
	for i := range nodes {
		starting.Go(func() { nodes[i] = p.open() })
	}
	starting.Wait()
	for _, n := range nodes {
		n.settle()
	}
	a, b, c := nodes[0], nodes[1], nodes[2]
	same(t, "migrations", a.count("goose_db_version WHERE version_id = 1"), 1)

	p.interrupt()()
	order := event.Order{Call: "x", Action: event.Start, By: "desk1"}
	testenv.Eventually(t, "an order to cross after the break", func() bool { return errorOf(a.Relay.Send(t.Context(), b.Node, order)) == nil })
	order.Offer = event.SDP(strings.Repeat("a=line of an offer\r\n", event.MaxOffer/20))
	answer, _ := a.Relay.Send(t.Context(), b.Node, order)
	same(t, "the answer to the largest offer", answer, order.Offer+" answered")
	order.Action = event.Stop
	same[error](t, "refusal", errorOf(a.Relay.Send(t.Context(), b.Node, order)), event.Refusal("no, desk1"))

	lost, living := c.call(0, "+431", ""), b.call(0, "+432", "")
	c.settle()
	c.close()
	testenv.Eventually(t, "the lost call to be flagged", func() bool { return a.get(lost).NeedsCallBack })
	same(t, "live", a.list(calls.Query{Live: true}), ids{living})
	same(t, "events", len(b.get(lost).Events), 2)
}

func TestACallThatWasTakenForLostGoesOn(t *testing.T) {
	onBoth(t, func(t *testing.T, p *place) {
		n := p.ready()
		id := n.call(0, "+431", vin1)
		n.Journal.Publish(event.Event{Type: event.OperatorConnected, Target: "sip:desk"}.Stamp(id), nil)
		for range 2 {
			n.settle()
			testenv.Check(t, newRound(n.Records).upkeep.EndCallsOf(t.Context(), n.Node))
			n.Journal.Publish(event.Event{Type: event.Handled, By: "desk2"}.Stamp(id), nil)
			testenv.Eventually(t, "the call to go on", func() bool { return n.get(id).State == event.StateConnected })
		}
		n.end(id, true)
		n.settle()
		d := n.get(id)
		same(t, "call", fmt.Sprint(d.Reason, d.NeedsCallBack, len(d.Events)), "caller_hung_uptrue 10")
	})
}

func TestAnEventThatTheDatabaseRefusesHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	p := postgresPlace(t)
	n := p.ready()
	resume := p.interrupt()
	before, refused, after := n.call(0, "+431", vin1), n.call(1, "\x00", ""), n.call(2, "+432", vin2)
	resume()
	n.settle()
	n.end(refused, false)
	same(t, "MSDs", []string{n.get(before).MSD.VIN, n.get(after).MSD.VIN, fmt.Sprint(n.count("msds"))}, []string{vin1, vin2, "2"})
	aside, _ := os.ReadFile(filepath.Join(p.Spool, "refused.txt"))
	same(t, "set aside", strings.Contains(string(aside), string(refused)), true)
}

// BenchmarkList reports how much longer a page takes with a million calls stored than with a hundred thousand.
func BenchmarkList(b *testing.B) {
	for name, newPlace := range places {
		b.Run(name, func(b *testing.B) {
			small, large := newPlace(b).ready(), newPlace(b).ready()
			small.fill(100_000)
			large.fill(1_000_000)
			for name, q := range map[string]calls.Query{
				"newest": {}, "deep": {After: database.Cursor{Time: 50_000, ID: "x"}}, "number": {Text: "+4377777"}, "VIN": {Text: "V77777"},
				"time": {From: time.UnixMilli(20_000), To: time.UnixMilli(30_000)}, "live": {Live: true}, "ref": {Ref: "r77777"}, "flagged": {Flagged: true},
			} {
				b.Run(name, func(b *testing.B) {
					var took [2]time.Duration
					for q.Limit = 50; b.Loop(); {
						for i, n := range []*node{small, large} {
							began := time.Now()
							page := n.Calls.List(b.Context(), q)
							took[i] += time.Since(began)
							if page.Partial || len(page.Calls) == 0 && !q.Live {
								b.Fatalf("got %+v", page)
							}
						}
					}
					b.ReportMetric(float64(took[1])/float64(took[0]), "million/100k")
					b.ReportMetric(took[1].Seconds()*1000/float64(b.N), "ms/page")
				})
			}
		})
	}
}

func (n *node) fill(calls int) {
	n.end(n.call(0, "+431", vin1), false)
	n.settle()
	_, err := n.db.Writer.Exec(fmt.Sprintf(`
		WITH RECURSIVE numbers(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < %d)
		INSERT INTO calls (id, started, node, caller, vin, incident, live, flagged, summary, ref)
		SELECT 'c' || i, i, 'n', '+43' || i, 'V' || i, 'c' || i, false, i %% 1000 = 0, (SELECT summary FROM calls LIMIT 1), 'r' || i FROM numbers`, calls))
	testenv.Check(n.tb, err)
	if n.db.Postgres != nil {
		_, err = n.db.Writer.Exec("ANALYZE") // as autovacuum would
		testenv.Check(n.tb, err)
	}
	n.settle()
}

func errorOf[T any](_ T, err error) error { return err }

func TestAFullSpoolLeavesTheListPartial(t *testing.T) {
	t.Parallel()
	p := newPlace(t, filepath.Join(testenv.WriteFile(t, t.TempDir(), "a file", ""), "psap.db"))
	p.SpoolLimit = 8 << 10
	n := p.open()
	id := n.call(0, "+431", "")
	for range 200 {
		n.Journal.Publish(event.Event{Type: event.OperatorRinging}.Stamp(id), nil)
	}
	if health := n.Journal.Health(); health.DatabaseUp || health.Dropped < 100 {
		t.Errorf("got %+v, want the database down and at least 100 events dropped", health)
	}
	same(t, "partial", n.Calls.List(t.Context(), calls.Query{Limit: 1}).Partial, true)
}
