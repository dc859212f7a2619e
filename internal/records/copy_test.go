package records_test

import (
	"fmt"
	"testing"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

// content is what a copy must keep.
type content struct {
	lastEvents       []journal.Item
	calls, flagged   recordstest.IDs
	legalHold        bool
	trail            []string
	deliveries, msds int
}

func readContent(t *testing.T, n *recordstest.Node, id event.CallID) content {
	d := n.Get(id)
	return content{
		lastEvents: n.Journal.Follow(t.Context(), 900).Next(t.Context()),
		calls:      n.List(calls.Query{}),
		flagged:    n.List(calls.Query{Flagged: true}),
		legalHold:  d.LegalHold,
		trail:      n.Trail(audit.Query{}),
		deliveries: n.Count("deliveries"),
		msds:       n.Count(fmt.Sprintf("msds WHERE length(octets) = %d", len(d.MSD.Octets))),
	}
}

func ignoreProgress(int64, int64) {}

func TestCopyThereAndBack(t *testing.T) {
	t.Parallel()
	first, middle, last := recordstest.SQLite(t), recordstest.Postgres(t), recordstest.SQLite(t)
	first.QueueDeliveries()
	n := first.Ready() // this node runs on during the copies
	n.WholeCalls(0, 250)
	n.AwaitStored()
	id := n.BeginCall(1, "+431", recordstest.VIN1)
	n.EndUnattended(id)
	testenv.Check(t, n.Calls.SetLegalHold(t.Context(), audit.Entry{Name: "admin", Call: id}, true))
	n.AwaitStored()
	want := readContent(t, n, id)
	const events = 250*recordstest.EventsPerCall + 3

	for _, step := range []struct{ from, to *recordstest.Site }{{first, middle}, {middle, last}} {
		var done, total int64
		testenv.Check(t, database.Copy(t.Context(), step.from.URL, step.to.URL, func(d, of int64) { done, total = d, of }))
		recordstest.Same(t, "the last progress", done, total)
	}
	for _, site := range []*recordstest.Site{middle, last} {
		n := site.Ready()
		recordstest.Same(t, "the copy", readContent(t, n, id), want)
		n.WholeCalls(9000, 1)
		n.AwaitStored()
		n.HasRows(fmt.Sprint("events WHERE position > ", events), recordstest.EventsPerCall)
		recordstest.Same(t, "the position of a reader from before a restore", n.Journal.Follow(t.Context(), 5000).Position(), events+recordstest.EventsPerCall)
	}

	n.Exec(`UPDATE events SET body = CAST(x'7bff00' AS TEXT) WHERE position = 1`) // a damaged row must not stop a copy
	testenv.Check(t, database.Copy(t.Context(), first.URL, recordstest.Postgres(t).URL, ignoreProgress))
	old := recordstest.SQLite(t)
	old.Restore("testdata/v1/psap.sql")
	testenv.Check(t, database.Copy(t.Context(), old.URL, recordstest.SQLite(t).URL, ignoreProgress))

	empty := config.DatabaseURL(testenv.WriteFile(t, t.TempDir(), "empty.db", ""))
	for _, c := range []struct {
		from, to config.DatabaseURL
		want     string
	}{
		{first.URL, middle.URL, "has records already"},
		{first.URL, last.URL, "exists"},
		{first.URL, first.URL + "-journal", "SQLite's own"},
		{"none.db", last.URL, "no such file"},
		{empty, recordstest.SQLite(t).URL, "not a database of psap-sip"},
	} {
		err := database.Copy(t.Context(), c.from, c.to, ignoreProgress)
		recordstest.Contains(t, fmt.Sprintf("the error of a copy from %v to %v", c.from, c.to), fmt.Sprint(err), c.want)
	}
}
