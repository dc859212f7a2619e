package database

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/stdlib"
	"github.com/pressly/goose/v3"
	"github.com/pressly/goose/v3/lock"
)

const (
	// connectTimeout applies to each host, unless the URL has a connect_timeout. Without a timeout, a host that hangs
	// would keep the next host from being tried.
	connectTimeout = 2 * time.Second

	// The sizes of the pools of connections.
	postgresReaders = 8
	postgresWriters = 4
)

// EventChannel is the notification channel on which PostgreSQL announces each commit of Write.
const EventChannel = "psap_events"

var postgresDialect = dialect{
	Now: "(extract(epoch FROM statement_timestamp()) * 1000)::bigint",
	// If a node freezes while it has the lock, PostgreSQL ends its session after 2 s, and so frees the lock.
	lockWriters:      "SELECT set_config('idle_in_transaction_session_timeout', '2s', true), pg_advisory_xact_lock(112), pg_notify('" + EventChannel + "', '')",
	RowsTable:        "jsonb_array_elements($1::text::jsonb) WITH ORDINALITY AS given(value, key)",
	unhex:            "decode(%s, 'hex')",
	overrideIdentity: "OVERRIDING SYSTEM VALUE",
}

// postgres is the settings of a connection.
type postgres = pgx.ConnConfig

func openPostgres(location string) (*DB, error) {
	settings, err := pgx.ParseConfig(location)
	if err != nil {
		return nil, fmt.Errorf("store.url: %w", err)
	}
	settings.ConnectTimeout = cmp.Or(settings.ConnectTimeout, connectTimeout)
	hosts := map[string]bool{fmt.Sprint(settings.Host, settings.Port): true}
	for _, other := range settings.Fallbacks {
		hosts[fmt.Sprint(other.Host, other.Port)] = true
	}
	d := newDB(postgresDialect)
	d.Postgres = settings
	d.Reader = stdlib.OpenDB(*settings)
	d.Writer = stdlib.OpenDB(*settings)
	d.Timeout += time.Duration(len(hosts)-1) * settings.ConnectTimeout
	d.Reader.SetMaxOpenConns(postgresReaders)
	d.Writer.SetMaxOpenConns(postgresWriters)
	d.Reconnect()
	return d, nil
}

// Reconnect closes the idle connections. After a failure they may all be dead, or lead to a server that is not the
// primary any more.
func (d *DB) Reconnect() {
	if d.Postgres == nil {
		return
	}
	for pool, size := range map[*sql.DB]int{d.Reader: postgresReaders, d.Writer: postgresWriters} {
		pool.SetMaxIdleConns(0)
		pool.SetMaxIdleConns(size)
	}
}

// migratePostgres uses connections of its own, which are closed when ctx ends. Otherwise it could hang, because goose
// releases its lock without a timeout.
func (d *DB) migratePostgres(ctx context.Context) error {
	settings := d.Postgres.Copy()
	settings.DialFunc = func(dialling context.Context, network, address string) (net.Conn, error) {
		conn, err := d.Postgres.DialFunc(dialling, network, address)
		if err == nil {
			context.AfterFunc(ctx, func() { _ = conn.Close() })
		}
		return conn, err
	}
	db := stdlib.OpenDB(*settings)
	defer db.Close()
	reaching, cancel := d.WithTimeout(ctx)
	defer cancel()
	if err := db.PingContext(reaching); err != nil {
		return err
	}
	locker, err := lock.NewPostgresSessionLocker(lock.WithLockTimeout(1, 600), lock.WithUnlockTimeout(1, 1))
	if err != nil {
		return err
	}
	return runMigrations(ctx, db, goose.DialectPostgres, "postgres", goose.WithSessionLocker(locker))
}

// IsDataError reports whether an error is caused by the data in a statement, so that a retry cannot help.
func IsDataError(err error) bool {
	// These are classes of SQLSTATE.
	const (
		dataException = "22"
		overLimit     = "54"
	)
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (strings.HasPrefix(refusal.Code, dataException) || strings.HasPrefix(refusal.Code, overLimit))
}
