package cluster

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"time"

	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// leaseTime is when a lease expires if it is not released, as when its node has died.
const leaseTime = 10 * time.Second

// leaseTimeout is how long each step of acquiring or releasing a lease waits for the database.
const leaseTimeout = time.Second

// Leases let one node at a time work on a subject. They are safe for concurrent use.
type Leases struct {
	db      *database.DB
	journal *journal.Journal
}

// NewLeases returns the leases of the nodes that share a database.
func NewLeases(db *database.DB, j *journal.Journal) *Leases { return &Leases{db: db, journal: j} }

// Acquire keeps all other nodes from a subject until release is called or the lease expires. It reports false if the
// lease is taken. If the database cannot be reached, it grants the lease, because one call-back too many is better than
// none.
func (l *Leases) Acquire(ctx context.Context, subject string) (release func(), granted bool) {
	name := fmt.Sprintf("%.8x", sha256.Sum256([]byte(subject))) // a subject may contain a caller's number
	if l.db.Postgres == nil {
		return func() {}, true
	}
	expiries, err := database.Read(ctx, l.db, leaseTimeout, func(ctx context.Context) ([]int64, error) {
		return database.Collect(ctx, l.db.Writer, database.OneColumn[int64], `INSERT INTO leases (name, expires) VALUES ($1, `+l.db.Now+` + $2)
			ON CONFLICT (name) DO UPDATE SET expires = excluded.expires WHERE leases.expires < `+l.db.Now+` RETURNING expires`, name, leaseTime.Milliseconds())
	})
	if err != nil {
		return func() {}, true
	}
	if len(expiries) == 0 {
		return func() {}, false
	}
	return func() {
		l.journal.Flush(ctx, leaseTimeout) // so that the next node with the lease sees what this node has done
		_, _ = database.Read(ctx, l.db, leaseTimeout, func(ctx context.Context) (sql.Result, error) {
			return l.db.Writer.ExecContext(ctx, `DELETE FROM leases WHERE name = $1 AND expires = $2 OR expires < `+l.db.Now, name, expiries[0])
		}) // if this fails, the lease expires
	}, true
}
