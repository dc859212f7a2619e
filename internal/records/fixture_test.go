package records_test

import (
	"os"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

// Each file in testdata was written by a release, and must open in every later release.

const fixturePosition = "48.2082,16.3738"

func TestFormatVersion1Opens(t *testing.T) {
	recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) {
		site.Restore("testdata/v1/psap.sql")
		testenv.Check(t, os.CopyFS(site.Spool, os.DirFS("testdata/v1")))
		n := site.Ready()
		found := n.List(calls.Query{VIN: recordstest.VIN1})
		recordstest.Same(t, "calls", len(found), 2)
		for _, id := range found {
			recordstest.Same(t, "the position", n.Get(id).MSDs[0].Position.String(), fixturePosition)
		}
	})
}

func TestFormatVersion1OpensInPostgreSQL(t *testing.T) {
	type call struct {
		position  string
		events    int
		flagged   bool
		handledBy string
		incident  event.CallID
	}
	recordstest.OnPostgres(t, func(t *testing.T, site *recordstest.Site) {
		site.Restore("testdata/v1/postgres.sql")
		n := site.Ready()
		var got []call
		for _, id := range n.List(calls.Query{VIN: recordstest.VIN1}) {
			d := n.Get(id)
			got = append(got, call{d.MSD.Position.String(), len(d.Events), d.NeedsCallBack, d.HandledBy, d.Incident})
		}
		recordstest.Same(t, "calls", got, []call{
			{position: fixturePosition, events: 7, flagged: true, incident: "3dkbctaj2jqpwink"},
			{position: fixturePosition, events: 5, handledBy: "local", incident: "3dkbctaj2jqpwink"},
		})
		n.HasRows("deliveries", 2)
		n.End(n.BeginCall(0, "+431", recordstest.VIN2))
		n.AwaitStored()
		n.HasRows("events", 15)
	})
}

func TestFormatVersion3Opens(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		if site.URL.Postgres() {
			site.Restore("testdata/v3/postgres.sql")
		} else {
			site.Restore("testdata/v3/psap.sql")
		}
		n := site.Ready()
		d := n.Get(n.List(calls.Query{VIN: recordstest.VIN1})[0])
		recordstest.Same(t, "the position", d.MSD.Position.String(), fixturePosition)
		recordstest.Same(t, "the legal hold", d.LegalHold, true)
		recordstest.Same(t, "the trail", n.Trail(audit.Query{}), []string{"local erase", "local hold", "local list"})
		n.HasRows("calls", 1)
		n.HasRows("erasures", 1)
		n.HasRows("deliveries", 1)
	})
}

// The first release kept the time to a person only in a call's events.
func TestACallOfTheFirstReleaseHasOneTimeToAPerson(t *testing.T) {
	recordstest.OnSQLite(t, func(t *testing.T, site *recordstest.Site) {
		site.Restore("testdata/v1/reached.sql")
		n := site.Ready()
		listed := n.Calls.List(t.Context(), calls.Query{Limit: 1}).Calls[0]
		detail := n.Get(listed.ID)
		counts, err := n.Calls.Statistics(t.Context(), time.Time{}, time.Time{})
		testenv.Check(t, err)

		if detail.Reached.IsZero() {
			t.Fatalf("the detail has no time to a person: %+v", detail.Call)
		}
		recordstest.Same(t, "the list's time", listed.Reached, detail.Reached)
		recordstest.Same(t, "calls that reached a person", counts.Reached, 1)
		recordstest.Same(t, "the longest wait", counts.LongestWait, event.MillisecondsOf(detail.Reached.Sub(detail.Started)))
	})
}
