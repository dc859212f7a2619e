package calls_test

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestSearchAndIncidents(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		first := n.BeginCall(0, "+43170123", recordstest.VIN1)
		redial := n.BeginCall(1, "+43170123", "")
		sameCar := n.BeginCall(2, "anonymous", recordstest.VIN1)
		hidden := n.BeginCall(3, "anonymous", "")
		nextDay := n.BeginCall(1500, "+43170123", recordstest.VIN1)
		longer := n.BeginCall(1501, "+431701234", recordstest.VIN2)
		for _, id := range (recordstest.IDs{first, sameCar, hidden, nextDay}) {
			n.End(id)
		}
		n.EndUnattended(redial)
		n.AwaitStored()
		for name, c := range map[string]struct {
			query calls.Query
			want  recordstest.IDs
		}{
			"all":               {calls.Query{}, recordstest.IDs{longer, nextDay, hidden, sameCar, redial, first}},
			"a whole number":    {calls.Query{Text: " 43 170-123"}, recordstest.IDs{nextDay, redial, first}},
			"a national number": {calls.Query{Number: "0170 123"}, recordstest.IDs{longer, nextDay, redial, first}},
			"a VIN":             {calls.Query{Text: strings.ToLower(recordstest.VIN1)}, recordstest.IDs{nextDay, sameCar, first}},
			"a VIN's end":       {calls.Query{VIN: "l000002"}, recordstest.IDs{longer}},
			"a serial number":   {calls.Query{Text: "000002"}, recordstest.IDs{longer}},
			"an id":             {calls.Query{Text: string(hidden)}, recordstest.IDs{hidden}},
			"a time":            {calls.Query{From: site.Epoch.Add(time.Minute), To: site.Epoch.Add(3 * time.Minute)}, recordstest.IDs{sameCar, redial}},
			"live":              {calls.Query{Live: true}, recordstest.IDs{longer}},
			"flagged":           {calls.Query{Flagged: true}, recordstest.IDs{redial}},
			"an incident":       {calls.Query{Incident: first}, recordstest.IDs{sameCar, redial, first}},
			"a wildcard":        {calls.Query{Text: "%"}, nil},
			"a quote":           {calls.Query{Text: "' OR 1=1 --"}, nil},
		} {
			recordstest.Same(t, name, n.List(c.query), c.want)
		}
	})
}

func TestCallsByRef(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		var all recordstest.IDs
		for i, ref := range []string{"1797.1", "1797.2", "1797.1"} {
			id := event.NewID[event.CallID]()
			origin := event.Origin{Node: n.ID, Ref: ref, Trunk: fmt.Sprint("t", i)}
			n.PublishAt(time.Duration(i)*2*time.Hour, id, event.Event{Type: event.Answered, Origin: origin})
			n.End(id)
			all = append(all, id)
		}
		n.AwaitStored()
		recordstest.Same(t, "by ref", n.List(calls.Query{Ref: "1797.1"}), recordstest.IDs{all[2], all[0]})
		recordstest.Same(t, "of one trunk", n.List(calls.Query{Ref: "1797.1", Trunk: "t0"}), recordstest.IDs{all[0]})
		recordstest.Same(t, "the incident", n.List(calls.Query{Incident: all[0]}), recordstest.IDs{all[2], all[0]})
		resume := site.Interrupt()
		defer resume()
		recordstest.Same(t, "while the database is down", n.List(calls.Query{Ref: "1797.2"}), recordstest.IDs{all[1]})
	})
}

func TestAFullSpoolLeavesTheListPartial(t *testing.T) {
	recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) {
		notAFolder := testenv.WriteFile(t, t.TempDir(), "a file", "")
		site.URL = config.DatabaseURL(filepath.Join(notAFolder, "psap.db"))
		site.SpoolLimit = 8 << 10
		n := site.Open()
		id := n.BeginCall(0, "+431", "")
		for range 200 {
			n.Publish(id, event.Event{Type: event.OperatorRinging})
		}
		if health := n.Journal.Health(); health.DatabaseUp || health.Dropped < 100 {
			t.Errorf("got %+v, want the database down and at least 100 events dropped", health)
		}
		recordstest.Same(t, "partial", n.Calls.List(t.Context(), calls.Query{Limit: 1}).Partial, true)
	})
}

// BenchmarkList reports how much longer a page takes with a million calls stored than with a hundred thousand.
func BenchmarkList(b *testing.B) {
	queries := map[string]calls.Query{
		"newest":  {},
		"deep":    {After: database.Cursor{Time: 50_000, ID: "x"}},
		"number":  {Text: "+4377777"},
		"VIN":     {Text: "V77777"},
		"time":    {From: time.UnixMilli(20_000), To: time.UnixMilli(30_000)},
		"live":    {Live: true},
		"ref":     {Ref: "r77777"},
		"flagged": {Flagged: true},
	}
	for name, newSite := range map[string]func(testing.TB) *recordstest.Site{"SQLite": recordstest.SQLite, "PostgreSQL": recordstest.Postgres} {
		b.Run(name, func(b *testing.B) {
			small := withCalls(newSite(b), 100_000)
			large := withCalls(newSite(b), 1_000_000)
			for name, q := range queries {
				q.Limit = 50
				b.Run(name, func(b *testing.B) {
					var inSmall, inLarge time.Duration
					for b.Loop() {
						inSmall += timeList(b, small, q)
						inLarge += timeList(b, large, q)
					}
					b.ReportMetric(float64(inLarge)/float64(inSmall), "million/100k")
					b.ReportMetric(inLarge.Seconds()*1000/float64(b.N), "ms/page")
				})
			}
		})
	}
}

func timeList(b *testing.B, n *recordstest.Node, q calls.Query) time.Duration {
	began := time.Now()
	page := n.Calls.List(b.Context(), q)
	took := time.Since(began)
	if page.Partial || len(page.Calls) == 0 && !q.Live {
		b.Fatalf("got %+v, want a whole page", page)
	}
	return took
}

// withCalls returns a node whose database has many ended calls, all with the same summary.
func withCalls(site *recordstest.Site, count int) *recordstest.Node {
	n := site.Ready()
	n.End(n.BeginCall(0, "+431", recordstest.VIN1))
	n.AwaitStored()
	n.Exec(fmt.Sprintf(`
		WITH RECURSIVE numbers(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM numbers WHERE i < %d)
		INSERT INTO calls (id, started, node, caller, vin, incident, live, flagged, summary, ref)
		SELECT 'c' || i, i, 'n', '+43' || i, 'V' || i, 'c' || i, false, i %% 1000 = 0, (SELECT summary FROM calls LIMIT 1), 'r' || i FROM numbers`, count))
	if n.DB.Postgres != nil {
		n.Exec("ANALYZE") // as autovacuum would
	}
	n.AwaitStored()
	return n
}
