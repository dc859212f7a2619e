package calls

import (
	"context"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// maxExpiryInterval is the longest time between two looks for expired records.
const maxExpiryInterval = time.Minute

// Upkeep is the work on the stored calls that no request asks for. Its methods
// are steps of the writer's round, so it belongs to the writer's goroutine.
type Upkeep struct {
	store     *Store
	db        *database.DB
	writer    *journal.Writer
	retention time.Duration
	onLost    func(calls int)

	unchecked    span  // the times of the stored events that UnflagRetried has not looked at yet
	erasuresSeen int64 // the time of the latest erasure, by the database's clock
	lastExpiry   time.Time
}

// NewUpkeep returns the upkeep of a store. With a retention of 0, nothing expires. It calls onLost with the number of
// calls that it has ended for a lost node.
func NewUpkeep(s *Store, w *journal.Writer, retention time.Duration, onLost func(calls int)) *Upkeep {
	return &Upkeep{store: s, db: s.db, writer: w, retention: retention, onLost: onLost}
}

// NoteStored takes the entries that the writer has stored, for the next UnflagRetried to look at.
func (u *Upkeep) NoteStored(entries []*journal.Entry) { u.unchecked.cover(entries) }

// UnflagRetried clears the flag of each refused call that another attempt of the same caller supersedes.
func (u *Upkeep) UnflagRetried(ctx context.Context) error {
	if u.unchecked == (span{}) {
		return nil
	}
	handled, err := eventsForRetried(ctx, u.db, u.unchecked.from, u.unchecked.to)
	if err != nil {
		return err
	}
	for _, e := range handled {
		u.store.journal.Publish(e, nil)
	}
	u.unchecked = span{}
	return nil
}

// FollowErasures removes what this node still has of the calls that any node has erased.
func (u *Upkeep) FollowErasures(ctx context.Context) error {
	if u.store.walHasErased.Load() {
		u.store.walHasErased.Store(u.db.TruncateWAL(ctx) != nil)
	}
	type erasure struct {
		call event.CallID
		at   int64
	}
	// Transactions take turns, so an erasure is never committed with an earlier time than one that has been read.
	erasures, err := database.Collect(ctx, u.db.Reader, func(e *erasure) []any { return []any{&e.call, &e.at} },
		`SELECT call_id, at FROM erasures WHERE at >= $1`, u.erasuresSeen)
	for _, e := range erasures {
		u.store.forgetErased(e.call)
		u.erasuresSeen = max(u.erasuresSeen, e.at)
	}
	return err
}

// ExpiryIsDue reports whether Expire has work to do.
func (u *Upkeep) ExpiryIsDue() bool {
	return u.retention > 0 && time.Since(u.lastExpiry) >= min(u.retention, maxExpiryInterval)
}

// Expire deletes some of the records that are older than the retention period, if that is due.
func (u *Upkeep) Expire(ctx context.Context) error {
	if !u.ExpiryIsDue() {
		return nil
	}
	more, err := expireCalls(ctx, u.db, time.Now().Add(-u.retention))
	if err == nil && !more {
		u.lastExpiry = time.Now()
	}
	return err
}
