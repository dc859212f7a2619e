package recordstest

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"sync/atomic"
	"testing"
	"time"

	"example.com/psap-sip/internal/records/database"
)

// SQLite waits for a lock in real time. This file replaces that wait, for tests in simulated time.

// busyTimeout is how long the product lets SQLite wait for a lock.
const busyTimeout = 2 * time.Second

// simulatedSQLite returns a site for a test in simulated time.
// Interrupt makes each write wait and then fail, as if another program had the file's lock.
func simulatedSQLite(tb testing.TB) *Site {
	s := SQLite(tb)
	var locked atomic.Bool
	s.interrupt = func() func() {
		locked.Store(true)
		return func() { locked.Store(false) }
	}
	s.openDB = func() (*database.DB, error) {
		return OpenWrappedSQLite(string(s.URL), func(conn Conn) driver.Conn {
			// No test cuts the power of this file, so syncing it would only take time.
			_, _ = conn.ExecContext(context.Background(), "PRAGMA synchronous = OFF", nil) // if this fails, the test is only slower
			return lockableConn{conn, &locked}
		})
	}
	return s
}

// Conn is a connection to SQLite.
type Conn interface {
	driver.Conn
	driver.ConnBeginTx
	driver.ExecerContext
	driver.QueryerContext
}

// OpenWrappedSQLite opens a file, and passes each connection through wrap, which may add failures.
func OpenWrappedSQLite(path string, wrap func(Conn) driver.Conn) (*database.DB, error) {
	return database.OpenSQLiteWith(path, func(source string) (*sql.DB, error) {
		registered, err := sql.Open("sqlite", source) // only the registered driver has the product's own SQL functions
		if err != nil {
			return nil, err
		}
		return sql.OpenDB(connector{registered.Driver(), source, wrap}), registered.Close()
	})
}

type connector struct {
	driver driver.Driver
	source string
	wrap   func(Conn) driver.Conn
}

func (c connector) Driver() driver.Driver { return c.driver }

func (c connector) Connect(context.Context) (driver.Conn, error) {
	conn, err := c.driver.Open(c.source)
	if err != nil {
		return nil, err
	}
	return c.wrap(conn.(Conn)), nil
}

// lockableConn can read at any time, but can write only while locked is false.
type lockableConn struct {
	Conn
	locked *atomic.Bool
}

func (c lockableConn) awaitLock() error {
	deadline := time.Now().Add(busyTimeout)
	for c.locked.Load() {
		if time.Now().After(deadline) {
			return errors.New("database is locked")
		}
		time.Sleep(busyTimeout / 100)
	}
	return nil
}

func (c lockableConn) BeginTx(ctx context.Context, options driver.TxOptions) (driver.Tx, error) {
	if err := c.awaitLock(); err != nil {
		return nil, err
	}
	return c.Conn.BeginTx(ctx, options)
}

func (c lockableConn) ExecContext(ctx context.Context, query string, args []driver.NamedValue) (driver.Result, error) {
	if err := c.awaitLock(); err != nil {
		return nil, err
	}
	return c.Conn.ExecContext(ctx, query, args)
}
