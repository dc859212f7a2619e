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

// leaseTime frees a lease whose node has died.
const leaseTime = 10 * time.Second

// Leases let one node at a time work on a subject. They are safe for concurrent use.
type Leases struct {
	db      *database.DB
	journal *journal.Journal
}

// NewLeases returns the leases of the nodes that share a database.
func NewLeases(db *database.DB, j *journal.Journal) *Leases { return &Leases{db: db, journal: j} }

// Acquire keeps all other nodes from a subject until release is called, and reports false if one has it already.
// While the database is in trouble each node decides alone: a call-back too many is better than none.
func (l *Leases) Acquire(ctx context.Context, subject string) (release func(), granted bool) {
	name := fmt.Sprintf("%.8x", sha256.Sum256([]byte(subject)))
	if l.db.Postgres == nil {
		return func() {}, true
	}
	expiries, err := database.Read(ctx, l.db, time.Second, func(ctx context.Context) ([]int64, error) {
		return database.Collect(ctx, l.db.Writer, database.OneColumn[int64], `INSERT INTO leases (name, expires) VALUES ($1, `+l.db.Now+` + $2)
			ON CONFLICT (name) DO UPDATE SET expires = excluded.expires WHERE leases.expires < `+l.db.Now+` RETURNING expires`, name, leaseTime.Milliseconds())
	})
	if err != nil || len(expiries) == 0 {
		return func() {}, err != nil
	}
	return func() {
		l.journal.Flush(ctx, time.Second) // so that the next holder sees what this one has done
		_, _ = database.Read(ctx, l.db, time.Second, func(ctx context.Context) (sql.Result, error) {
			return l.db.Writer.ExecContext(ctx, `DELETE FROM leases WHERE name = $1 AND expires = $2 OR expires < `+l.db.Now, name, expiries[0])
		}) // or it runs out
	}, true
}
