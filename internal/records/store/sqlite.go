package store

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"

	_ "modernc.org/sqlite" // the driver
)

// maxRebuilt is the largest file that is rebuilt after an erasure. No event is stored meanwhile.
const maxRebuilt = 128 << 20

var sqliteDialect = dialect{now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)", rows: "json_each($1)", unhex: "unhex(%s)"}

func openSQLite(path string) (*database, error) {
	return openSQLiteWith(path, func(source string) (*sql.DB, error) { return sql.Open("sqlite", source) })
}

func openSQLiteWith(path string, open func(source string) (*sql.DB, error)) (*database, error) {
	file, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	d := &database{file: file, dialect: sqliteDialect, limit: operationLimit}
	source := (&url.URL{Scheme: "file", Path: file}).String() + "?_pragma=busy_timeout(2000)"
	if d.reader, err = open(source); err != nil {
		return nil, err
	}
	// FULL syncs each commit, and secure_delete overwrites what has expired.
	d.writer, err = open(source + "&_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=secure_delete(ON)")
	if err != nil {
		return nil, err
	}
	d.reader.SetMaxOpenConns(4)
	d.reader.SetMaxIdleConns(4)
	d.writer.SetMaxOpenConns(1)
	return d, nil
}

// create keeps a new file from other users, which SQLite would not.
func (d *database) create() error {
	if err := os.MkdirAll(filepath.Dir(d.file), 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(d.file, os.O_CREATE|os.O_EXCL, 0o600)
	if errors.Is(err, fs.ErrExist) {
		return nil
	} else if err != nil {
		return err
	}
	return file.Close()
}

// rebuild removes the stale copies of rows that SQLite leaves in the unused part of a page when it
// moves them. Deleted rows and free pages are overwritten anyway, so a large file does without.
func (d *database) rebuild(ctx context.Context) error {
	if info, err := os.Stat(d.file); err != nil || info.Size() > maxRebuilt {
		return err
	}
	_, err := d.writer.ExecContext(ctx, "VACUUM")
	return err
}

// emptyLog moves the write-ahead log into the file and cuts it off, with the earlier versions of pages that it holds.
func (d *database) emptyLog(ctx context.Context) error {
	var blocked, pages, moved int
	if err := d.writer.QueryRowContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)").Scan(&blocked, &pages, &moved); err != nil {
		return err
	}
	if blocked != 0 {
		return errors.New("a reader keeps the write-ahead log in use")
	}
	return nil
}
