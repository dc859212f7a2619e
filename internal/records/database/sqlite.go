package database

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"modernc.org/sqlite"
)

// maxVacuumSize is the size of the largest file that Vacuum rebuilds. No event can be stored while it does.
const maxVacuumSize = 128 << 20

// sqliteReaders is the size of the pool of connections that read.
const sqliteReaders = 4

var sqliteDialect = dialect{
	Now:       "node_clock()",
	RowsTable: "json_each($1)",
	unhex:     "unhex(%s)",
}

// SQLite gets its clock from Go, so that it follows a node that runs in simulated time. No stored schema names this
// function, and so any program can open the file.
func init() {
	sqlite.MustRegisterScalarFunction("node_clock", 0, func(*sqlite.FunctionContext, []driver.Value) (driver.Value, error) {
		return time.Now().UnixMilli(), nil
	})
}

func openSQLite(path string) (*DB, error) {
	return OpenSQLiteWith(path, func(source string) (*sql.DB, error) { return sql.Open("sqlite", source) })
}

// OpenSQLiteWith opens a file through the given function. Tests use it for a driver that fails.
func OpenSQLiteWith(path string, open func(source string) (*sql.DB, error)) (*DB, error) {
	file, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	d := newDB(sqliteDialect)
	d.File = file
	source := (&url.URL{Scheme: "file", Path: file}).String() + "?_pragma=busy_timeout(2000)"
	if d.Reader, err = open(source); err != nil {
		return nil, err
	}
	// synchronous(FULL) syncs each commit, and secure_delete overwrites the rows that are deleted.
	d.Writer, err = open(source + "&_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=secure_delete(ON)")
	if err != nil {
		return nil, err
	}
	d.Reader.SetMaxOpenConns(sqliteReaders)
	d.Reader.SetMaxIdleConns(sqliteReaders)
	d.Writer.SetMaxOpenConns(1)
	return d, nil
}

// CreateFile creates SQLite's file, if it does not exist, so that other users cannot read it. SQLite itself would let
// them.
func (d *DB) CreateFile() error {
	if err := os.MkdirAll(filepath.Dir(d.File), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(d.File, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

// Vacuum rebuilds SQLite's file. That removes the stale copies of rows which SQLite leaves in the unused part of a page
// when it moves rows. Vacuum skips a file above maxVacuumSize; deleted rows and free pages are overwritten anyway.
func (d *DB) Vacuum(ctx context.Context) error {
	if info, err := os.Stat(d.File); err != nil || info.Size() > maxVacuumSize {
		return err
	}
	_, err := d.Writer.ExecContext(ctx, "VACUUM")
	return err
}

// TruncateWAL moves SQLite's write-ahead log into the file, and truncates the log. That removes the earlier versions of
// pages which the log contains.
func (d *DB) TruncateWAL(ctx context.Context) error {
	var blocked, pages, moved int
	if err := d.Writer.QueryRowContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)").Scan(&blocked, &pages, &moved); err != nil {
		return err
	}
	if blocked != 0 {
		return errors.New("a reader keeps the write-ahead log in use")
	}
	return nil
}
