package store

import (
	"context"
	"database/sql"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
	_ "modernc.org/sqlite" // the driver

	"example.com/psap-sip/internal/config"
)

//go:embed migrations
var migrations embed.FS

// database is SQLite or PostgreSQL. They share every statement but those in dialect.
type database struct {
	reader, writer *sql.DB
	dialect
	postgres *pgx.ConnConfig // nil for SQLite
	file     string
	migrated atomic.Bool
}

type dialect struct {
	name goose.Dialect
	// now is the database's clock, on which all nodes agree.
	now string
	// serialize makes writers of events take turns, so that positions become visible in order.
	serialize string
	announce  string
}

func openDatabase(location config.Locator) (*database, error) {
	if location.Postgres() {
		return openPostgres(string(location))
	}
	file, err := filepath.Abs(string(location))
	if err != nil {
		return nil, err
	}
	d := &database{file: file, dialect: dialect{name: goose.DialectSQLite3, now: "CAST(unixepoch('subsec') * 1000 AS INTEGER)"}}
	source := (&url.URL{Scheme: "file", Path: file}).String() + "?_pragma=busy_timeout(2000)"
	if d.reader, err = sql.Open("sqlite", source); err != nil {
		return nil, err
	}
	// FULL syncs each commit, and secure_delete overwrites what has expired.
	d.writer, err = sql.Open("sqlite", source+"&_txlock=immediate&_pragma=journal_mode(WAL)&_pragma=synchronous(FULL)&_pragma=secure_delete(ON)")
	if err != nil {
		return nil, err
	}
	d.reader.SetMaxOpenConns(4)
	d.writer.SetMaxOpenConns(1)
	return d, nil
}

func openPostgres(location string) (*database, error) {
	settings, err := pgx.ParseConfig(location)
	if err != nil {
		return nil, fmt.Errorf("store.url: %w", err)
	}
	d := &database{postgres: settings, reader: stdlib.OpenDB(*settings), writer: stdlib.OpenDB(*settings), dialect: dialect{
		name: goose.DialectPostgres, now: "(extract(epoch FROM statement_timestamp()) * 1000)::bigint", announce: "NOTIFY " + eventChannel,
		// A node that freezes while it has the turn loses it.
		serialize: "SELECT set_config('idle_in_transaction_session_timeout', '2s', true), pg_advisory_xact_lock(112)",
	}}
	d.reader.SetMaxOpenConns(8)
	d.writer.SetMaxOpenConns(4)
	d.writer.SetMaxIdleConns(4)
	return d, nil
}

// migrate brings the schema up to date. Nodes that start together take turns.
func (d *database) migrate(ctx context.Context) error {
	if d.migrated.Load() {
		return nil
	}
	folder, options := "migrations/sqlite", []goose.ProviderOption{goose.WithDisableGlobalRegistry(true)}
	if d.postgres != nil {
		locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 600))
		if err != nil {
			return err
		}
		folder, options = "migrations/postgres", append(options, goose.WithSessionLocker(locker))
	} else if err := d.create(); err != nil {
		return err
	}
	files, _ := fs.Sub(migrations, folder) // both are embedded
	provider, err := goose.NewProvider(d.name, d.writer, files, options...)
	if err == nil {
		_, err = provider.Up(ctx)
	}
	d.migrated.Store(err == nil)
	return err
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

func (d *database) close() { _, _ = d.reader.Close(), d.writer.Close() }

// write runs f in a transaction, in its turn.
func (d *database) write(ctx context.Context, f func(*sql.Tx) error) error {
	tx, err := d.writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if d.serialize != "" {
		_, err = tx.ExecContext(ctx, d.serialize)
	}
	if err == nil {
		err = f(tx)
	}
	if err == nil && d.announce != "" {
		_, err = tx.ExecContext(ctx, d.announce)
	}
	if err != nil {
		return err
	}
	return tx.Commit()
}

// querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
}

// collect returns a query's rows. fields gives the places of a row's columns.
func collect[T any](ctx context.Context, q querier, fields func(*T) []any, query string, args ...any) (all []T, err error) {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	for rows.Next() {
		var row T
		if err := rows.Scan(fields(&row)...); err != nil {
			return nil, err
		}
		all = append(all, row)
	}
	return all, rows.Err()
}

// plain is for collect, on a query of one column.
func plain[T any](v *T) []any { return []any{v} }

// decoded is for collect, on a query of one column that holds JSON.
func decoded[T any](v *T) []any { return []any{jsonColumn[T]{v}} }

type jsonColumn[T any] struct{ value *T }

func (c jsonColumn[T]) Scan(column any) error {
	var text sql.NullString
	if err := text.Scan(column); err != nil {
		return err
	}
	if err := json.Unmarshal([]byte(text.String), c.value); err != nil {
		return fmt.Errorf("%w: %w", errDamaged, err)
	}
	return nil
}

var errDamaged = errors.New("a stored record is damaged")

// hopeless reports whether an error comes from the data, so that trying again cannot help.
func hopeless(err error) bool {
	const dataException, overLimit = "22", "54" // classes of SQLSTATE
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return errors.Is(err, errDamaged) || ok && (strings.HasPrefix(refusal.Code, dataException) || strings.HasPrefix(refusal.Code, overLimit))
}
