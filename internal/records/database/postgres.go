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
	// connectTimeout is each host's, unless the URL has a connect_timeout. Without one, a host that hangs keeps the next from being tried.
	connectTimeout = 2 * time.Second

	postgresReaders, postgresWriters = 8, 4
)

// EventChannel is the notification channel that tells of each commit.
const EventChannel = "psap_events"

var postgresDialect = dialect{
	Now: "(extract(epoch FROM statement_timestamp()) * 1000)::bigint",
	// A node that freezes while it has the turn loses it.
	lockWriters:      "SELECT set_config('idle_in_transaction_session_timeout', '2s', true), pg_advisory_xact_lock(112), pg_notify('" + EventChannel + "', '')",
	RowsTable:        "jsonb_array_elements($1::text::jsonb) WITH ORDINALITY AS given(value, key)",
	unhex:            "decode(%s, 'hex')",
	overrideIdentity: "OVERRIDING SYSTEM VALUE",
}

// postgres is how to connect.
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

// Reconnect drops the idle connections. After a failure they may all be dead, or lead to a server that is no longer the primary.
func (d *DB) Reconnect() {
	if d.Postgres == nil {
		return
	}
	for pool, size := range map[*sql.DB]int{d.Reader: postgresReaders, d.Writer: postgresWriters} {
		pool.SetMaxIdleConns(0)
		pool.SetMaxIdleConns(size)
	}
}

// migratePostgres has connections of its own, which end with ctx: goose gives its lock back without a time limit.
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

// IsDataError reports whether an error comes from the data, so that trying again cannot help.
func IsDataError(err error) bool {
	const dataException, overLimit = "22", "54" // classes of SQLSTATE
	refusal, ok := errors.AsType[*pgconn.PgError](err)
	return ok && (strings.HasPrefix(refusal.Code, dataException) || strings.HasPrefix(refusal.Code, overLimit))
}
