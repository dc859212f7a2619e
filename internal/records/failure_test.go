package records_test

import (
	"database/sql/driver"
	"encoding/hex"
	"fmt"
	"os"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

// trial is one run of a script of calls, with one plan of faults.
type trial struct {
	*testing.T
	site *recordstest.Site
	log  *testenv.Buffer
	disk *faultyDisk
	msds []*sentMSD
}

type sentMSD struct {
	octets  []byte
	durable atomic.Bool // the journal has reported that it is on disk
}

func newTrial(t *testing.T, file string) *trial {
	site := recordstest.At(t, file)
	site.Spool = "spool"
	return &trial{T: t, site: site, log: site.CaptureLog(), disk: new(faultyDisk)}
}

// restart cuts the power, and starts a node that meets the given faults. Its SQLite syncs each commit, as in the
// product. With faster commits, fewer entries would pass through the spool, and so fewer operations would be tested.
func (t *trial) restart(f *faults) *recordstest.Node {
	t.disk = t.disk.afterPowerCut(f)
	db, err := recordstest.OpenWrappedSQLite(string(t.site.URL), func(conn recordstest.Conn) driver.Conn { return faultyConn{conn, f} })
	testenv.Check(t, err)
	return t.site.OpenWith(db, t.disk)
}

// beginCall begins a call. Its MSD counts as acknowledged to the vehicle, whether or not it becomes durable.
func (t *trial) beginCall(n *recordstest.Node) event.CallID {
	id := n.BeginCall(len(t.msds), fmt.Sprint("+43", len(t.msds)), "")
	time.Sleep(50 * time.Millisecond)
	e := recordstest.MSDEvent(fmt.Sprintf("WM9TESTCALL%06d", len(t.msds))).Stamp(id)
	sent := &sentMSD{octets: e.MSD.Octets}
	t.msds = append(t.msds, sent)
	n.Journal.Publish(e, func() { sent.durable.Store(true) })
	time.Sleep(200 * time.Millisecond)
	return id
}

func (t *trial) wholeCall(n *recordstest.Node) {
	n.End(t.beginCall(n))
	time.Sleep(50 * time.Millisecond)
}

// run runs the script, and reports whether the planned fault struck.
func (t *trial) run(plan *faults, killed bool) (struck bool) {
	// An earlier process leaves a spool, so that the node under test has something to read.
	n := t.restart(&faults{outage: true})
	t.wholeCall(n)
	t.beginCall(n)
	testenv.Check(t, n.Close())

	n = t.restart(plan)
	t.wholeCall(n)
	plan.setOutage(true)
	t.wholeCall(n)
	t.beginCall(n)
	plan.setOutage(false)
	time.Sleep(300 * time.Millisecond)
	t.wholeCall(n)
	plan.setOutage(true)
	t.beginCall(n)

	var log string
	var closeErr error
	if killed {
		time.Sleep(2 * journal.UnsavedAfter)
		synctest.Wait()
		// A killed process would not do what Stop does, so the log and the disk are taken before it.
		log = t.log.String()
		t.disk = t.disk.afterPowerCut(plan)
		n.Stop()
	} else {
		closeErr = n.Close()
		log = t.log.String()
	}
	struck = plan.struck()

	n = t.restart(new(faults))
	n.AwaitStored()
	time.Sleep(2 * cluster.LostAfter)
	for i, m := range t.msds {
		rows := n.Count(fmt.Sprintf("msds WHERE octets = x'%x'", m.octets))
		lossIsReported := strings.Contains(log, hex.EncodeToString(m.octets)) && (killed || closeErr != nil)
		mayBeLost := !m.durable.Load() && lossIsReported
		if rows > 1 || rows == 0 && !mayBeLost {
			t.Errorf("MSD %d is stored %d times, want once; durable %v, error of Close %v, log:\n%s", i, rows, m.durable.Load(), closeErr, log)
		}
	}
	n.HasRows("calls WHERE live", 0)
	testenv.Check(t, n.Close())
	return struck
}

// This is how SQLite tests itself: the first I/O operation fails, in the next run the second, and so on until a run has no more.
func TestEveryIOOperationFailsInTurn(t *testing.T) {
	template := recordstest.SQLite(t)
	template.Ready().Stop()
	empty, err := os.ReadFile(string(template.URL))
	testenv.Check(t, err)
	runs := 0
	for _, lasting := range []bool{false, true} {
		for _, killed := range []bool{false, true} {
			struck := true
			for at := 1; struck; at++ {
				synctest.Test(t, func(t *testing.T) {
					file := testenv.WriteFile(t, t.TempDir(), "psap.db", string(empty))
					struck = newTrial(t, file).run(&faults{at: at, lasting: lasting}, killed)
				})
				if t.Failed() {
					t.Fatalf("at operation %d; lasting %v, killed %v", at, lasting, killed)
				}
				runs++
			}
		}
	}
	t.Log(runs, "runs")
}
