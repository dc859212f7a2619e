package store

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"time"

	"example.com/psap-sip/internal/records/database"
)

// leaseTime frees a lease whose node has died.
const leaseTime = 10 * time.Second

// Lease keeps all other nodes from a subject until release is called, and reports false if one has it already.
// While the database is in trouble each node decides alone: a call-back too many is better than none.
func (s *Store) Lease(ctx context.Context, subject string) (release func(), granted bool) {
	name := fmt.Sprintf("%.8x", sha256.Sum256([]byte(subject)))
	if s.db.Postgres == nil {
		return func() {}, true
	}
	won, err := database.Read(ctx, s.db, time.Second, func(ctx context.Context) ([]int64, error) {
		return database.Collect(ctx, s.db.Writer, database.OneColumn[int64], `INSERT INTO leases (name, expires) VALUES ($1, `+s.db.Now+` + $2)
			ON CONFLICT (name) DO UPDATE SET expires = excluded.expires WHERE leases.expires < `+s.db.Now+` RETURNING expires`, name, leaseTime.Milliseconds())
	})
	if err != nil || len(won) == 0 {
		return func() {}, err != nil
	}
	return func() {
		s.Journal.Flush(ctx, time.Second) // so that the next holder sees what this one has done
		_, _ = database.Read(ctx, s.db, time.Second, func(ctx context.Context) (sql.Result, error) {
			return s.db.Writer.ExecContext(ctx, `DELETE FROM leases WHERE name = $1 AND expires = $2 OR expires < `+s.db.Now, name, won[0])
		}) // or it runs out
	}, true
}
