package database

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"example.com/psap-sip/internal/config"
)

const (
	// formatVersion is the number of the last migration.
	formatVersion = 3

	// copyBatch is how many rows are inserted in one statement.
	copyBatch = 500
	// copyStallTimeout ends a copy that has made no progress for so long.
	copyStallTimeout = time.Minute
)

// copiedTables returns the tables and columns that are copied from a database of a format version. Nodes and leases are
// left out, because they describe only the running processes.
func copiedTables(version int) []table {
	with := func(t table, more ...column) table { return table{t.name, slices.Concat(t.Columns, more)} }
	calls := with(CallsTable, column{"hold", booleanColumn})
	lastColumnByVersion := map[int]string{1: "summary", 2: "refused"} // later versions added the columns after it
	if last, isEarlier := lastColumnByVersion[version]; isEarlier {
		end := slices.IndexFunc(calls.Columns, func(c column) bool { return c.Name == last })
		calls.Columns = calls.Columns[:end+1]
	}
	tables := []table{
		calls, with(EventsTable, column{"position", NumberColumn}), MSDsTable,
		with(DeliveriesTable, column{"attempts", NumberColumn}, column{"due", NumberColumn}),
	}
	if version >= 3 {
		tables = append(tables, AuditTable, table{"erasures", []column{{"call_id", TextColumn}, {"at", NumberColumn}}})
	}
	return tables
}

// Copy copies a snapshot of one database into another that has no records. It changes nothing in the source, which may
// be in use. If it fails, no records have been added to the target.
func Copy(ctx context.Context, from, to config.DatabaseURL, progress func(done, total int64)) error {
	ctx, cancel := context.WithCancelCause(ctx)
	defer cancel(nil)
	stall := time.AfterFunc(copyStallTimeout, func() { cancel(errors.New("a database has not responded for a minute")) })
	defer stall.Stop()
	c := copier{progress: func(done, total int64) {
		stall.Reset(copyStallTimeout)
		progress(done, total)
	}}
	err := c.run(ctx, from, to)
	if err != nil && ctx.Err() != nil {
		return context.Cause(ctx)
	}
	return err
}

type copier struct {
	source      *sql.Tx
	tables      []table
	done, total int64
	progress    func(done, total int64)
}

func (c *copier) run(ctx context.Context, from, to config.DatabaseURL) error {
	source, err := openExisting(from)
	if err != nil {
		return err
	}
	defer source.Close()
	options := &sql.TxOptions{ReadOnly: true}
	if source.Postgres != nil {
		options.Isolation = sql.LevelRepeatableRead
	}
	c.source, err = source.Reader.BeginTx(ctx, options)
	if err == nil {
		defer func() { _ = c.source.Rollback() }()
		err = c.countRows(ctx)
	}
	if err != nil {
		return fmt.Errorf("%v: %w", from, err)
	}
	if to.Postgres() {
		return c.copyInto(ctx, to)
	}
	if err := checkNewFile(string(to)); err != nil {
		return err
	}
	if err = c.copyInto(ctx, to); err != nil {
		_ = os.Remove(string(to)) // it has no records, and would be in the way of another try
	}
	return err
}

func checkNewFile(path string) error {
	for _, suffix := range []string{"-wal", "-shm", "-journal"} {
		if strings.HasSuffix(path, suffix) {
			return fmt.Errorf("%s: a name that ends in %s is SQLite's own; choose another", path, suffix)
		}
	}
	if _, err := os.Lstat(path); err == nil {
		return fmt.Errorf("%s exists; name a new file", path)
	}
	return nil
}

func (c *copier) copyInto(ctx context.Context, to config.DatabaseURL) error {
	target, err := Open(to)
	if err != nil {
		return err
	}
	defer target.Close()
	err = target.Migrate(ctx, copyStallTimeout)
	if err == nil {
		err = target.Write(ctx, func(tx *sql.Tx) error { return c.fill(ctx, target, tx) })
	}
	if err != nil {
		return fmt.Errorf("%v: %w", to, err)
	}
	return nil
}

func openExisting(location config.DatabaseURL) (*DB, error) {
	if !location.Postgres() {
		if _, err := os.Stat(string(location)); err != nil {
			return nil, err
		}
	}
	return Open(location)
}

// countRows finds which tables the source has, and counts their rows.
func (c *copier) countRows(ctx context.Context) error {
	var version int
	if err := c.source.QueryRowContext(ctx, `SELECT max(version_id) FROM goose_db_version`).Scan(&version); err != nil {
		return fmt.Errorf("it is not a database of psap-sip: %w", err)
	}
	if version < 1 || version > formatVersion {
		return fmt.Errorf("it has format version %d, and this release knows 1 to %d; use the release that wrote it", version, formatVersion)
	}
	c.tables = copiedTables(version)
	for _, t := range c.tables {
		var count int64
		if err := c.source.QueryRowContext(ctx, "SELECT count(*) FROM "+t.name).Scan(&count); err != nil {
			return err
		}
		c.total += count
		c.progress(0, c.total)
	}
	return nil
}

func (c *copier) fill(ctx context.Context, target *DB, tx *sql.Tx) error {
	var used bool
	if err := tx.QueryRowContext(ctx, `SELECT EXISTS (SELECT 1 FROM events) OR EXISTS (SELECT 1 FROM audit)`).Scan(&used); err != nil {
		return err
	}
	if used {
		return errors.New("it has records already; name a new file or an empty database")
	}
	if target.Postgres != nil { // the source may pause for longer than the 2 s that lockWriters allows
		if _, err := tx.ExecContext(ctx, `SET LOCAL idle_in_transaction_session_timeout = 0`); err != nil {
			return err
		}
	}
	for _, t := range c.tables {
		if err := c.copyTable(ctx, target, tx, t); err != nil {
			return fmt.Errorf("the table %s: %w", t.name, err)
		}
	}
	if target.Postgres == nil {
		return nil
	}
	_, err := tx.ExecContext(ctx, `SELECT setval(pg_get_serial_sequence('events', 'position'), max(position)) FROM events`)
	return err
}

func (c *copier) copyTable(ctx context.Context, target *DB, tx *sql.Tx, t table) error {
	rows, err := c.source.QueryContext(ctx, "SELECT "+t.columnNames()+" FROM "+t.name)
	if err != nil {
		return err
	}
	defer rows.Close()
	var batch []Row
	flush := func() error {
		err := target.InsertAll(ctx, tx, t, batch, "")
		c.done += int64(len(batch))
		c.progress(c.done, c.total)
		batch = batch[:0]
		return err
	}
	for rows.Next() {
		values := make(Row, len(t.Columns))
		pointers := make([]any, len(values))
		for i := range values {
			pointers[i] = &values[i]
		}
		if err := rows.Scan(pointers...); err != nil {
			return err
		}
		for i, value := range values {
			if text, ok := value.(string); ok { // only a damaged row has a NUL, which PostgreSQL would refuse
				values[i] = strings.ReplaceAll(text, "\x00", "\uFFFD")
			}
		}
		batch = append(batch, values)
		if len(batch) == copyBatch {
			if err := flush(); err != nil {
				return err
			}
		}
	}
	return cmp.Or(rows.Err(), flush())
}
