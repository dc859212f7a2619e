package records

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/test/testenv"
)

// restore fills a place's database from a dump in testdata. Each was written by a release, and must open in every later one.
func (p *place) restore(dump string) {
	statements, err := os.ReadFile(filepath.Join("testdata", dump))
	testenv.Check(p.TB, err)
	db, err := database.Open(p.URL)
	testenv.Check(p.TB, err)
	defer db.Close()
	if db.Postgres == nil {
		err = db.CreateFile()
	}
	_, execErr := db.Writer.Exec(string(statements))
	testenv.Check(p.TB, errors.Join(err, execErr))
}

func TestFormatVersion1Opens(t *testing.T) {
	t.Parallel()
	p := sqlitePlace(t)
	p.restore("v1/psap.sql")
	testenv.Check(t, os.CopyFS(p.Spool, os.DirFS("testdata/v1")))
	n := p.ready()
	calls := n.list(calls.Query{VIN: vin1})
	same(t, "calls", len(calls), 2)
	for _, id := range calls {
		same(t, "position", n.get(id).MSDs[0].Position.String(), "48.2082,16.3738")
	}
}

func TestFormatVersion1OpensInPostgreSQL(t *testing.T) {
	t.Parallel()
	p := postgresPlace(t)
	p.restore("v1/postgres.sql")
	n := p.ready()
	var got []string
	for _, id := range n.list(calls.Query{VIN: vin1}) {
		d := n.get(id)
		got = append(got, fmt.Sprint(d.MSD.Position, " ", len(d.Events), " ", d.NeedsCallBack, " ", d.HandledBy, " ", d.Incident))
	}
	same(t, "calls", got, []string{"48.2082,16.3738 7 true  3dkbctaj2jqpwink", "48.2082,16.3738 5 false local 3dkbctaj2jqpwink"})
	same(t, "deliveries", n.count("deliveries"), 2)
	n.end(n.call(0, "+431", vin2), false)
	n.settle()
	same(t, "events, after a new call", n.count("events"), 15)
}

func TestFormatVersion3Opens(t *testing.T) {
	t.Parallel()
	for dump, p := range map[string]*place{"v3/psap.sql": sqlitePlace(t), "v3/postgres.sql": postgresPlace(t)} {
		p.restore(dump)
		n := p.ready()
		d := n.get(n.list(calls.Query{VIN: vin1})[0])
		same(t, dump, fmt.Sprint(d.MSD.Position, " ", d.LegalHold, " ", n.trail(audit.Query{})), "48.2082,16.3738 true [local erase local hold local list]")
		same(t, "calls, erasures and deliveries", []int{n.count("calls"), n.count("erasures"), n.count("deliveries")}, []int{1, 1, 1})
	}
}

// The first release kept the time to a person only in a call's events.
func TestACallOfTheFirstReleaseHasOneTimeToAPerson(t *testing.T) {
	t.Parallel()
	p := sqlitePlace(t)
	p.restore("v1/reached.sql")
	n := p.ready()
	listed := n.Calls.List(t.Context(), calls.Query{Limit: 1}).Calls[0]
	detail := n.get(listed.ID)
	counts, err := n.Calls.Statistics(t.Context(), time.Time{}, time.Time{})
	testenv.Check(t, err)

	if detail.Reached.IsZero() {
		t.Fatal("the detail has no time to a person")
	}
	same(t, "the list's time", listed.Reached, detail.Reached)
	same(t, "calls that reached a person", counts.Reached, 1)
	same(t, "the longest wait", counts.LongestWait, event.MillisecondsOf(detail.Reached.Sub(detail.Started)))
}
