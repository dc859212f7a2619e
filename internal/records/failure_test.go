package records

import (
	"database/sql"
	"encoding/hex"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/test/testenv"
)

// trial is one run of a script of calls, with one plan of faults.
type trial struct {
	*testing.T
	faults *faults
	disk   *faultyDisk
	file   string
	log    testenv.Buffer
	msds   []*sentMSD
}

type sentMSD struct {
	octets []byte
	kept   atomic.Bool // the store has said that it is on disk
}

func (t *trial) start() *node {
	p := newPlace(t.T, t.file)
	p.Node, p.Spool, p.Options.Log = event.NewID[event.NodeID](), "spool", slog.New(slog.NewTextHandler(&t.log, nil))
	db, err := database.OpenSQLiteWith(t.file, func(source string) (*sql.DB, error) { return sql.OpenDB(faultyConnector{t.faults, source}), nil })
	testenv.Check(t, err)
	return &node{Records: Start(p.Options, db, t.disk), Node: p.Node, tb: t}
}

// place makes a call whose MSD is acknowledged whatever the store says, and ends it if told to.
func (t *trial) place(n *node, ends bool) {
	id := n.call(len(t.msds), fmt.Sprint("+43", len(t.msds)), "")
	time.Sleep(50 * time.Millisecond)
	e := msdEvent(fmt.Sprintf("WM9TESTCALL%06d", len(t.msds))).Stamp(id)
	sent := &sentMSD{octets: e.MSD.Octets}
	t.msds = append(t.msds, sent)
	n.Journal.Publish(e, func() { sent.kept.Store(true) })
	time.Sleep(200 * time.Millisecond)
	if ends {
		n.end(id, false)
		time.Sleep(50 * time.Millisecond)
	}
}

func (t *trial) restart(with *faults) *node {
	t.faults, t.disk = with, t.disk.afterPowerCut(with)
	return t.start()
}

// run reports whether the fault struck. An earlier process has left a spool, so that there is something to read.
func (t *trial) run(plan *faults, killed bool) bool {
	t.disk = new(faultyDisk)
	n := t.restart(&faults{outage: true})
	t.place(n, true)
	t.place(n, false)
	testenv.Check(t, n.Close())

	n = t.restart(plan)
	t.place(n, true)
	plan.setOutage(true)
	t.place(n, true)
	t.place(n, false)
	plan.setOutage(false)
	time.Sleep(300 * time.Millisecond)
	t.place(n, true)
	plan.setOutage(true)
	t.place(n, false)

	var log string
	var exit error
	if killed {
		time.Sleep(2 * journal.UnsavedAfter)
		synctest.Wait()
		log, t.disk = t.log.String(), t.disk.afterPowerCut(plan)
		_ = n.Close() // what it does now, a killed process does not
	} else {
		exit = n.Close()
		log = t.log.String()
	}
	struck := plan.struck()

	n = t.restart(new(faults))
	n.settle()
	time.Sleep(2 * cluster.LostAfter)
	for i, m := range t.msds {
		rows := n.count(fmt.Sprintf("msds WHERE octets = x'%x'", m.octets))
		named := strings.Contains(log, hex.EncodeToString(m.octets)) && (killed || exit != nil)
		if rows > 1 || rows == 0 && (m.kept.Load() || !named) {
			t.Errorf("MSD %d is stored %d times; kept %v, exit %v, log:\n%s", i, rows, m.kept.Load(), exit, log)
		}
	}
	same(t, "calls left open", n.count("calls WHERE live"), 0)
	testenv.Check(t, n.Close())
	return struck
}

// As SQLite tests itself: the first operation fails, then the second, and so on until a run has no more.
func TestEveryIOOperationFailsInTurn(t *testing.T) {
	template := newPlace(t, filepath.Join(t.TempDir(), "psap.db"))
	template.ready().close()
	empty, err := os.ReadFile(string(template.URL))
	testenv.Check(t, err)
	runs := 0
	for _, lasting := range []bool{false, true} {
		for _, killed := range []bool{false, true} {
			for at, struck := 1, true; struck; at++ {
				synctest.Test(t, func(t *testing.T) {
					trial := &trial{T: t, file: testenv.WriteFile(t, t.TempDir(), "psap.db", string(empty))}
					struck = trial.run(&faults{at: at, lasting: lasting}, killed)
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
