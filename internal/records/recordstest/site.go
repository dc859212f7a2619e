// Package recordstest runs the records of one or more nodes for tests, on SQLite and on PostgreSQL.
package recordstest

import (
	"log/slog"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/spool"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
)

// Site is a database and a folder for spools, which the nodes of one test share.
type Site struct {
	// Options are those of the next node that is opened.
	records.Options
	// Epoch is the time from which Node.BeginCall counts. It is 100 hours before the test.
	Epoch time.Time

	tb        testing.TB
	openDB    func() (*database.DB, error)
	interrupt func() (resume func())
}

// At returns a site for the database at a URL. It cannot be interrupted.
func At(tb testing.TB, url string) *Site {
	s := &Site{tb: tb, Epoch: time.Now().UTC().Truncate(time.Second).Add(-100 * time.Hour)}
	s.Store = config.Store{URL: config.DatabaseURL(url), Spool: tb.TempDir(), SpoolLimit: 1 << 20}
	s.Webhooks = func() []config.Webhook { return nil }
	s.Log = slog.New(slog.DiscardHandler)
	s.openDB = func() (*database.DB, error) { return database.Open(s.URL) }
	return s
}

// SQLite returns a site for a test in real time. Interrupt takes the file's lock, as another program might.
func SQLite(tb testing.TB) *Site {
	s := At(tb, filepath.Join(tb.TempDir(), "a b?#", "psap.db")) // a URL must escape that folder's name
	s.interrupt = func() func() {
		db, err := s.openDB()
		testenv.Check(tb, err)
		lock, err := db.Writer.Begin()
		testenv.Check(tb, err)
		return func() {
			_ = lock.Rollback()
			db.Close()
		}
	}
	return s
}

// Postgres returns a site with a server of its own. Interrupt stops the server.
func Postgres(tb testing.TB) *Site {
	server := testenv.NewPostgres(tb)
	s := At(tb, server.URL)
	s.interrupt = func() func() {
		server.Stop()
		return server.Start
	}
	return s
}

// DistantPostgres returns a site whose server is behind a proxy, which can delay, stall and cut the connections.
func DistantPostgres(tb testing.TB) (*Site, *testenv.Proxy) {
	proxy, url := testenv.NewPostgres(tb).Behind()
	s := At(tb, url)
	s.SpoolLimit = 64 << 20
	return s, proxy
}

// OnSQLite runs a test on SQLite, in simulated time and with a network in memory.
func OnSQLite(t *testing.T, test func(*testing.T, *Site)) {
	t.Parallel()
	memnet.Simulate(t, func(t *testing.T) { test(t, simulatedSQLite(t)) })
}

// OnPostgres runs a test on PostgreSQL, in real time.
func OnPostgres(t *testing.T, test func(*testing.T, *Site)) {
	t.Parallel()
	test(t, Postgres(t))
}

// OnBoth runs a test as OnSQLite does, and again as OnPostgres does.
func OnBoth(t *testing.T, test func(*testing.T, *Site)) {
	t.Parallel()
	t.Run("SQLite", func(t *testing.T) { OnSQLite(t, test) })
	t.Run("PostgreSQL", func(t *testing.T) { OnPostgres(t, test) })
}

// Interrupt makes the database refuse writes until resume is called.
func (s *Site) Interrupt() (resume func()) { return s.interrupt() }

// QueueDeliveries configures one hook that wants all events, and returns it. Nothing is sent to it.
func (s *Site) QueueDeliveries() config.Webhook {
	hook := config.Webhook{URL: "http://hook.invalid"}
	s.Webhooks = func() []config.Webhook { return []config.Webhook{hook} }
	return hook
}

// CaptureLog returns the log of the nodes that are opened from now on.
func (s *Site) CaptureLog() *testenv.Buffer {
	log := new(testenv.Buffer)
	s.Log = slog.New(slog.NewTextHandler(log, nil))
	return log
}

// Restore fills the database from a file of SQL statements.
func (s *Site) Restore(path string) {
	s.tb.Helper()
	statements, err := os.ReadFile(path)
	testenv.Check(s.tb, err)
	db, err := s.openDB()
	testenv.Check(s.tb, err)
	defer db.Close()
	if db.Postgres == nil {
		testenv.Check(s.tb, db.CreateFile())
	}
	_, err = db.Writer.Exec(string(statements))
	testenv.Check(s.tb, err)
}

// Open starts a node with a new ID, whether or not the database is up. The node is closed when the test ends.
func (s *Site) Open() *Node {
	s.tb.Helper()
	db, err := s.openDB()
	testenv.Check(s.tb, err)
	return s.OpenWith(db, spool.OS{})
}

// OpenWith is like Open, with a given database and disk.
func (s *Site) OpenWith(db *database.DB, disk spool.Disk) *Node {
	o := s.Options
	o.Node = event.NewID[event.NodeID]()
	n := s.NodeOf(records.Start(o, db, disk), db, o.Node)
	s.tb.Cleanup(n.Stop)
	return n
}

// NodeOf returns a Node for records that the test has made itself.
func (s *Site) NodeOf(r *records.Records, db *database.DB, id event.NodeID) *Node {
	return &Node{Records: r, ID: id, DB: db, site: s, tb: s.tb, close: sync.OnceValue(r.Close)}
}

// Ready starts a node, and waits until its database is up and its backlog is empty.
func (s *Site) Ready() *Node {
	s.tb.Helper()
	n := s.Open()
	n.AwaitStored()
	return n
}
