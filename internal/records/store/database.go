package store

import (
	"context"
	"database/sql"
	"embed"
	"io/fs"
	"sync/atomic"
	"time"

	"github.com/pressly/goose/v3"

	"example.com/psap-sip/internal/config"
)

//go:embed migrations
var migrations embed.FS

// operationLimit bounds each wait on the database, once a connection is made.
const operationLimit = 5 * time.Second

// database is SQLite or PostgreSQL. They share every statement but the parts in dialect.
type database struct {
	reader, writer *sql.DB
	dialect
	postgres *postgres // nil for SQLite
	file     string
	// limit is the time for one piece of work, with the connection that it may need.
	limit    time.Duration
	migrated atomic.Bool
}

type dialect struct {
	// now is the database's clock in milliseconds, on which all nodes agree.
	now string
	// takeTurn makes writers of events take turns, so that positions become visible in order. It also announces the commit.
	takeTurn string
	// rows is a table of the JSON array in $1. Its column value has an item, and key gives their order.
	rows string
	// unhex is a format that turns hex into octets.
	unhex string
	// givenPosition lets an INSERT say an event's position.
	givenPosition string
}

func openDatabase(location config.Locator) (*database, error) {
	if location.Postgres() {
		return openPostgres(string(location))
	}
	return openSQLite(string(location))
}

// bounded returns the context for one piece of work.
func (d *database) bounded(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, d.limit)
}

// migrate brings the schema up to date within a time. Nodes that start together take turns.
func (d *database) migrate(ctx context.Context, limit time.Duration) (err error) {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if d.postgres != nil {
		err = d.migratePostgres(ctx)
	} else if err = d.create(); err == nil {
		err = runMigrations(ctx, d.writer, goose.DialectSQLite3, "sqlite")
	}
	d.migrated.Store(err == nil)
	return err
}

func runMigrations(ctx context.Context, db *sql.DB, dialect goose.Dialect, folder string, options ...goose.ProviderOption) error {
	files, _ := fs.Sub(migrations, "migrations/"+folder) // it is embedded
	provider, err := goose.NewProvider(dialect, db, files, append(options, goose.WithDisableGlobalRegistry(true))...)
	if err == nil {
		_, err = provider.Up(ctx)
	}
	return err
}

func (d *database) close() { _, _ = d.reader.Close(), d.writer.Close() }

// write runs f in a transaction, in its turn.
func (d *database) write(ctx context.Context, f func(*sql.Tx) error) error {
	tx, err := d.writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if d.takeTurn != "" {
		_, err = tx.ExecContext(ctx, d.takeTurn)
	}
	if err == nil {
		err = f(tx)
	}
	if err != nil {
		return err
	}
	return tx.Commit()
}

// clock returns the time in milliseconds on which all nodes agree.
func (d *database) clock(ctx context.Context) (now int64, err error) {
	err = d.reader.QueryRowContext(ctx, "SELECT "+d.now).Scan(&now)
	return now, err
}
