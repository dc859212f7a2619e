package calls

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/database"
)

// The refusals of Erase.
const (
	ErrLive      event.Refusal = "the call is still in progress"
	ErrLegalHold event.Refusal = "the record is on hold; release it first"
	ErrMayBeLive event.Refusal = "the call's node is cut off, and the call may still be live there; try again when that is back, or an hour after it was lost"
)

// Erase deletes a call that has ended, with all that the database and this node have of it, and leaves an audit entry.
// The entry by names the call, and who erases it. Other nodes delete their recording of the call at their next
// heartbeat.
func (s *Store) Erase(ctx context.Context, by audit.Entry) error {
	by.Action = audit.Erased
	err := s.changeCall(ctx, by, func(ctx context.Context, tx *sql.Tx, c *storedCall) error {
		switch {
		case c.live || s.journal.IsLive(c.id):
			return ErrLive
		case c.legalHold:
			return ErrLegalHold
		}
		if err := s.checkEndIsCertain(ctx, tx, c); err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, `INSERT INTO erasures (call_id, at) VALUES ($1, `+s.db.Now+`)`, c.id); err != nil {
			return err
		}
		return deleteCalls(ctx, s.db, tx, []event.CallID{c.id})
	})
	if err != nil {
		return err
	}
	s.forgetErased(by.Call)
	s.journal.NotifyChanged()
	if s.db.Postgres == nil {
		s.scrubSQLite(context.WithoutCancel(ctx))
	}
	return nil
}

// checkEndIsCertain refuses a call that was ended as lost while its node is still listed. That node may only have lost
// its connection to the database, and the call may go on.
func (s *Store) checkEndIsCertain(ctx context.Context, tx *sql.Tx, c *storedCall) error {
	call, _ := s.summaryOf(c)
	if call.Reason != event.NodeLost {
		return nil
	}
	listed, err := database.Collect(ctx, tx, database.OneColumn[event.NodeID], `SELECT id FROM nodes WHERE id = $1`, call.Node)
	if err == nil && len(listed) > 0 {
		return ErrMayBeLive
	}
	return err
}

func (s *Store) forgetErased(id event.CallID) {
	s.memory.forgetRef(id)
	s.onErased(id)
}

// scrubSQLite removes the traces of deleted rows from SQLite's file and write-ahead log. If a reader is using that log,
// Upkeep.FollowErasures truncates it later.
func (s *Store) scrubSQLite(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, 2*database.OperationTimeout)
	defer cancel()
	if err := s.db.Vacuum(ctx); err != nil {
		s.db.Log.Warn("cannot rebuild the database after an erasure, so stale copies of its rows may stay in the file", "error", err)
	}
	s.walHasErased.Store(s.db.TruncateWAL(ctx) != nil)
}

// SetLegalHold keeps a call from erasure and expiry, or releases it, and leaves an audit entry. The entry by names the
// call, and who acts.
func (s *Store) SetLegalHold(ctx context.Context, by audit.Entry, hold bool) error {
	by.Action = audit.LegalHoldReleased
	if hold {
		by.Action = audit.LegalHoldSet
	}
	return s.changeCall(ctx, by, func(ctx context.Context, tx *sql.Tx, c *storedCall) error {
		_, err := tx.ExecContext(ctx, `UPDATE calls SET hold = $2 WHERE id = $1`, c.id, hold)
		return err
	})
}

// UnderLegalHold returns the calls that must not be erased or expire.
func (s *Store) UnderLegalHold(ctx context.Context) (ids []event.CallID, err error) {
	err = database.Do(ctx, s.db, func(ctx context.Context) (err error) {
		ids, err = database.Collect(ctx, s.db.Reader, database.OneColumn[event.CallID], `SELECT id FROM calls WHERE hold`)
		return err
	})
	return ids, err
}

// callChange changes a call's rows within a transaction. It may return an event.Refusal.
type callChange func(context.Context, *sql.Tx, *storedCall) error

// changeCall changes the call that an audit entry names, and stores that entry in the same transaction.
func (s *Store) changeCall(ctx context.Context, by audit.Entry, change callChange) error {
	const flushTimeout = 2 * time.Second
	if !s.journal.Flush(ctx, flushTimeout) {
		return database.ErrUnavailable
	}
	var refusal error
	err := database.Do(ctx, s.db, func(ctx context.Context) error {
		err := s.db.Write(ctx, func(tx *sql.Tx) error { return s.changeAndAudit(ctx, tx, by, change) })
		if _, refused := errors.AsType[event.Refusal](err); refused || errors.Is(err, ErrNotFound) {
			refusal = err
			return nil // the database has not failed
		}
		return err
	})
	return cmp.Or(err, refusal)
}

func (s *Store) changeAndAudit(ctx context.Context, tx *sql.Tx, by audit.Entry, change callChange) error {
	found, err := database.Collect(ctx, tx, (*storedCall).fields, `SELECT `+callColumns+` FROM calls WHERE id = $1`, by.Call)
	switch {
	case err != nil:
		return err
	case len(found) == 0:
		return ErrNotFound
	}
	if err := change(ctx, tx, &found[0]); err != nil {
		return err
	}
	return audit.AddInTransaction(ctx, s.db, tx, by)
}

func deleteCalls(ctx context.Context, d *database.DB, tx *sql.Tx, ids []event.CallID) error {
	for _, rows := range []string{"deliveries WHERE call_id", "msds WHERE call_id", "events WHERE call_id", "calls WHERE id"} {
		if _, err := tx.ExecContext(ctx, "DELETE FROM "+rows+" IN "+d.ListQuery(), database.ListParameter(ids)); err != nil {
			return err
		}
	}
	return nil
}

// How much one transaction expires. Other writers wait for it, so it must be short.
const (
	callsPerExpiry        = 100
	auditEntriesPerExpiry = 1000
)

// expireCalls deletes some of the calls that began before a time, have ended and are under no legal hold.
// If there are none, it deletes some audit entries from before that time which belong to no stored call.
// It reports whether more may be left to delete.
func expireCalls(ctx context.Context, d *database.DB, before time.Time) (more bool, err error) {
	err = d.Write(ctx, func(tx *sql.Tx) error {
		old, err := database.Collect(ctx, tx, database.OneColumn[event.CallID],
			`SELECT id FROM calls WHERE started < $1 AND NOT live AND NOT hold ORDER BY started LIMIT $2`, before.UnixMilli(), callsPerExpiry)
		if err != nil {
			return err
		}
		if len(old) > 0 {
			more = true
			return deleteCalls(ctx, d, tx, old)
		}
		gone, err := database.Collect(ctx, tx, database.OneColumn[event.ID], `DELETE FROM audit WHERE id IN
			(SELECT id FROM audit WHERE at < $1 AND NOT EXISTS (SELECT 1 FROM calls WHERE calls.id = audit.call_id) LIMIT $2) RETURNING id`,
			before.UnixMicro(), auditEntriesPerExpiry)
		more = len(gone) > 0
		return err
	})
	return more, err
}
