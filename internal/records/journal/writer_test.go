package journal_test

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/records/recordstest"
	"example.com/psap-sip/internal/test/testenv"
)

// hasEachOnce checks that the database gets each event of so many whole calls exactly once.
func hasEachOnce(t *testing.T, n *recordstest.Node, count int) {
	t.Helper()
	n.AwaitStored()
	n.HasRows("calls WHERE NOT live", count)
	n.HasRows("events", recordstest.EventsPerCall*count)
	n.HasRows("msds", count)
}

func TestADistantDatabaseCatchesUpAfterEveryKindOfBreak(t *testing.T) {
	t.Parallel()
	site, proxy := recordstest.DistantPostgres(t)
	n := site.Ready()
	proxy.Delay(25 * time.Millisecond)
	proxy.Stall()
	n.WholeCalls(0, 400)
	n.AwaitOutage()
	proxy.Resume()
	hasEachOnce(t, n, 400)

	for i := range 20 { // the breaks come at each point of a transaction, including its commit
		n.WholeCalls(400+i, 1)
		time.Sleep(time.Duration(i) * 15 * time.Millisecond)
		if i%2 == 0 {
			proxy.Cut()
		} else {
			proxy.HalfClose()
		}
	}
	hasEachOnce(t, n, 420)
}

func TestAHostThatHangsIsPassedOver(t *testing.T) {
	t.Parallel()
	server := testenv.NewPostgres(t)
	hung, _ := server.Behind()
	good, url := server.Behind()
	hung.Stall()
	n := recordstest.At(t, strings.Replace(url, good.Addr, hung.Addr+","+good.Addr, 1)).Open()
	n.WholeCalls(0, 1)
	hasEachOnce(t, n, 1)
}

func TestAMigrationThatHangsIsTriedAgain(t *testing.T) {
	t.Parallel()
	site, proxy := recordstest.DistantPostgres(t)
	log := site.CaptureLog()
	proxy.Delay(200 * time.Millisecond)
	go func() {
		for proxy.RoundTrips.Load() < 3 { // until the migration has connected, and is under way
			time.Sleep(10 * time.Millisecond)
		}
		proxy.Stall()
		proxy.Delay(0)
		proxy.Resume()
	}()
	n := site.Open()
	n.WholeCalls(0, 1)
	hasEachOnce(t, n, 1)
	recordstest.Contains(t, "the log", log.String(), "the database takes no records")
}

func TestAnEventThatTheDatabaseRefusesBlocksNoOther(t *testing.T) {
	recordstest.OnPostgres(t, func(t *testing.T, site *recordstest.Site) {
		n := site.Ready()
		resume := site.Interrupt() // so that the three calls are in one batch
		before := n.BeginCall(0, "+431", recordstest.VIN1)
		refused := n.BeginCall(1, "\x00", "")
		after := n.BeginCall(2, "+432", recordstest.VIN2)
		resume()
		n.AwaitStored()
		n.End(refused)
		recordstest.Same(t, "the VIN of the call before", n.Get(before).MSD.VIN, recordstest.VIN1)
		recordstest.Same(t, "the VIN of the call after", n.Get(after).MSD.VIN, recordstest.VIN2)
		n.HasRows("msds", 2)
		recordstest.Contains(t, "what is set aside", contentOf(filepath.Join(site.Spool, "refused.txt")), string(refused))
	})
}
