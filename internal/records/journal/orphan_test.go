package journal_test

import (
	"os"
	"path/filepath"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

// contentOf returns the content of a file, or "" if it cannot be read.
func contentOf(path string) string {
	content, _ := os.ReadFile(path)
	return string(content)
}

func TestTheNextProcessAdoptsTheSpool(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		resume := site.Interrupt()
		id := n.BeginCall(0, "+431", recordstest.VIN1)
		n.Stop()
		resume()
		// The copy is as if a process had died in the middle of a line, and an earlier adoption had been cut short.
		content, err := os.ReadFile(n.SpoolPath())
		testenv.Check(t, err)
		testenv.WriteFile(t, site.Spool, "copy.jsonl", string(content)+"garbage\n"+`{"time":"20`)
		future := testenv.WriteFile(t, site.Spool, "future.jsonl", `{"format":"psap-sip spool","version":2}`+"\n")

		n = site.Ready()
		recordstest.Await(t, "the state", func() event.State { return n.Get(id).State }, event.StateEnded)
		d := n.Get(id)
		recordstest.Same(t, "the reason", d.Reason, event.NodeLost)
		recordstest.Same(t, "flagged", d.NeedsCallBack, true)
		recordstest.Same(t, "events", len(d.Events), 3)
		n.HasRows("msds", 1)
		n.Stop()
		left, _ := filepath.Glob(filepath.Join(site.Spool, "*"))
		recordstest.Same(t, "files left", left, []string{future})
	})
}

func TestACallOfAKilledNodeIsEndedWithoutTheDatabase(t *testing.T) {
	recordstest.OnPostgres(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		id := n.BeginCall(0, "+431", recordstest.VIN1)
		n.AwaitStored()
		resume := site.Interrupt()
		n.AwaitOutage()
		content := testenv.AwaitText(t, "the spool", recordstest.VIN1, func() string { return contentOf(n.SpoolPath()) })
		n.Stop()
		testenv.WriteFile(t, site.Spool, filepath.Base(n.SpoolPath()), content) // as a killed process would have left it

		n = site.Open()
		d := n.Get(id)
		recordstest.Same(t, "the caller", d.Caller, "+431")
		recordstest.Same(t, "the reason", d.Reason, event.NodeLost)
		recordstest.Same(t, "flagged", d.NeedsCallBack, true)
		recordstest.Same(t, "the VIN", d.MSD.VIN, recordstest.VIN1)
		resume()
		n.AwaitStored()
		n.HasRows("events", 3)
	})
}
