package calls_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/testenv"
)

func TestErasureLeavesNothing(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		site.QueueDeliveries()
		n := site.Ready()
		var erasedOnOther serial.Log[event.CallID]
		site.OnErased = erasedOnOther.Add
		other := site.Ready()
		n.WholeCalls(1000, 150)
		id := n.BeginCall(0, "+43987654321", recordstest.VIN1)
		n.WholeCalls(2000, 150)
		n.AwaitStored()
		late := recordstest.MSDEvent(recordstest.VIN1).Stamp(id)
		by := audit.Entry{Name: "admin", Call: id}

		recordstest.Same[error](t, "erasing a live call", n.Calls.Erase(t.Context(), by), calls.ErrLive)
		n.EndUnattended(id)
		testenv.Check(t, n.Calls.SetLegalHold(t.Context(), by, true))
		recordstest.Same[error](t, "erasing under a legal hold", n.Calls.Erase(t.Context(), by), calls.ErrLegalHold)
		time.Sleep(time.Millisecond) // the trail is ordered by time
		testenv.Check(t, n.Calls.SetLegalHold(t.Context(), by, false))
		time.Sleep(time.Millisecond)
		testenv.Check(t, n.Calls.Erase(t.Context(), by))
		recordstest.Same(t, "erasing again", n.Calls.Erase(t.Context(), by), calls.ErrNotFound)
		recordstest.Same(t, "the trail", n.Trail(audit.Query{Call: id}), []string{"admin erase", "admin release", "admin hold"})
		recordstest.Await(t, "erased on the other node", func() recordstest.IDs { return slices.Compact(erasedOnOther.All()) }, recordstest.IDs{id})
		other.AwaitStored()
		if n.DB.Postgres == nil {
			checkFilesLack(t, n.DB.File, []byte("987654321"), []byte(recordstest.VIN1), late.MSD.Octets[:18])
		}

		n.Journal.Publish(late, nil) // as from an old spool
		n.AwaitStored()
		for _, table := range []string{"events", "msds", "deliveries"} {
			n.HasRows(table+" WHERE call_id = '"+string(id)+"'", 0)
		}
		n.HasRows("calls", 300)
	})
}

// checkFilesLack searches SQLite's file, and the files that it keeps beside it.
func checkFilesLack(t *testing.T, file string, private ...[]byte) {
	t.Helper()
	folder := filepath.Dir(file)
	entries, err := os.ReadDir(folder)
	testenv.Check(t, err)
	if len(entries) == 0 {
		t.Errorf("%s has no files to search", folder)
	}
	for _, entry := range entries {
		content, err := os.ReadFile(filepath.Join(folder, entry.Name()))
		testenv.Check(t, err)
		for _, part := range private {
			if at := bytes.Index(content, part); at >= 0 {
				t.Errorf("%s still has %q, at offset %d", entry.Name(), part, at)
			}
		}
	}
}

func TestRecordsExpire(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		site.QueueDeliveries()
		n := site.Ready()
		for range 150 {
			n.End(n.BeginCall(0, "+431", recordstest.VIN1))
		}
		young := n.BeginCall(99*60, "+432", recordstest.VIN2)
		n.End(young)
		n.AwaitStored()
		n.Stop()

		site.Retention = config.Retention(24 * time.Hour)
		n = site.Ready()
		n.AwaitRows("calls", 1)
		n.HasRows("events", 3)
		n.HasRows("msds", 1)
		n.HasRows("deliveries", 3)
		recordstest.Same(t, "calls", n.List(calls.Query{}), recordstest.IDs{young})
	})
}

func TestACallUnderALegalHoldDoesNotExpire(t *testing.T) {
	recordstest.OnBoth(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		kept := n.BeginCall(0, "+431", recordstest.VIN1)
		other := n.BeginCall(0, "+432", recordstest.VIN2)
		for _, id := range (recordstest.IDs{kept, other}) {
			n.End(id)
			n.Audit.Add(audit.Entry{Name: string(id), Action: audit.Viewed, Call: id})
		}
		testenv.Check(t, n.Calls.SetLegalHold(t.Context(), audit.Entry{Name: "admin", Call: kept}, true))
		n.Publish(kept, event.Event{Type: event.Handled}) // storing the summary again must not lift the legal hold
		n.Stop()

		site.Retention = config.Retention(time.Millisecond)
		n = site.Ready()
		n.AwaitRows("audit", 2) // audit entries expire only when no call is left to expire
		n.HasRows("calls", 1)
		recordstest.Same(t, "the legal hold", n.Get(kept).LegalHold, true)
	})
}
