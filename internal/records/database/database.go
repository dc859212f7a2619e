// Package database opens, migrates and copies SQLite and PostgreSQL, and hides how they differ. It also keeps the
// database's health, so that no reader waits long for a database that is in trouble.
package database

import (
	"context"
	"database/sql"
	"embed"
	"io/fs"
	"log/slog"
	"sync/atomic"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"github.com/pressly/goose/v3"

	"example.com/psap-sip/internal/config"
)

//go:embed migrations
var migrations embed.FS

// OperationTimeout is how long one piece of work waits for the database, if it connects to the first host that it
// tries.
const OperationTimeout = 5 * time.Second

// DB is SQLite or PostgreSQL. Both get the same statements, except for the parts in dialect.
type DB struct {
	Reader, Writer *sql.DB
	dialect
	Postgres *postgres // nil for SQLite
	File     string    // SQLite's
	// Timeout is OperationTimeout, plus the time to try the further hosts of a PostgreSQL URL.
	Timeout  time.Duration
	Migrated atomic.Bool // the schema is up to date
	Health   Health
	// Log discards its records, unless it is replaced before the first use.
	Log *slog.Logger

	reported *lru.Cache[string, struct{}]
	// lifetime ends at Close, and with it the queries that nobody waits for any more.
	lifetime context.Context
	end      context.CancelFunc
}

func newDB(d dialect) *DB {
	db := &DB{dialect: d, Timeout: OperationTimeout, Log: slog.New(slog.DiscardHandler)}
	db.reported, _ = lru.New[string, struct{}](maxReported) // fails only for a size of 0
	db.lifetime, db.end = context.WithCancel(context.Background())
	return db
}

// dialect is the SQL that differs between SQLite and PostgreSQL.
type dialect struct {
	// Now is an expression for the database's clock in Unix milliseconds, on which all nodes agree.
	Now string
	// lockWriters is a statement that makes the transactions of Write take turns, so that the positions of events
	// become visible in order. It also notifies the other nodes of the commit. SQLite needs none.
	lockWriters string
	// RowsTable is a table expression for the JSON array in $1. Its column "value" has the items, and its column "key"
	// gives their order.
	RowsTable string
	// unhex is the format of an expression that converts hex to octets.
	unhex string
	// overrideIdentity is the clause that lets an INSERT set an event's position.
	overrideIdentity string
}

// Open prepares the pools of connections to a database. It does not connect yet.
func Open(location config.DatabaseURL) (*DB, error) {
	if location.Postgres() {
		return openPostgres(string(location))
	}
	return openSQLite(string(location))
}

// WithTimeout returns the context for one piece of work.
func (d *DB) WithTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, d.Timeout)
}

// Migrate brings the schema up to date within a timeout. Nodes that start together take turns.
func (d *DB) Migrate(ctx context.Context, timeout time.Duration) (err error) {
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	if d.Postgres != nil {
		err = d.migratePostgres(ctx)
	} else if err = d.CreateFile(); err == nil {
		err = runMigrations(ctx, d.Writer, goose.DialectSQLite3, "sqlite")
	}
	d.Migrated.Store(err == nil)
	return err
}

func runMigrations(ctx context.Context, db *sql.DB, dialect goose.Dialect, folder string, options ...goose.ProviderOption) error {
	files, _ := fs.Sub(migrations, "migrations/"+folder) // cannot fail, as the folder is embedded
	provider, err := goose.NewProvider(dialect, db, files, append(options, goose.WithDisableGlobalRegistry(true))...)
	if err == nil {
		_, err = provider.Up(ctx)
	}
	return err
}

// Close ends all connections.
func (d *DB) Close() {
	d.end()
	_ = d.Reader.Close()
	_ = d.Writer.Close()
}

// Write runs f in a transaction, and commits it unless f fails. Only one such transaction runs at a time, across all
// nodes.
func (d *DB) Write(ctx context.Context, f func(*sql.Tx) error) error {
	tx, err := d.Writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer func() { _ = tx.Rollback() }() // does nothing after a commit
	if d.lockWriters != "" {
		_, err = tx.ExecContext(ctx, d.lockWriters)
	}
	if err == nil {
		err = f(tx)
	}
	if err != nil {
		return err
	}
	return tx.Commit()
}

// Clock returns the database's time in Unix milliseconds, on which all nodes agree.
func (d *DB) Clock(ctx context.Context) (now int64, err error) {
	err = d.Reader.QueryRowContext(ctx, "SELECT "+d.Now).Scan(&now)
	return now, err
}
