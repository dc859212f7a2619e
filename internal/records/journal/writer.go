package journal

import (
	"context"
	"database/sql"
	"log/slog"
	"sync"
	"time"

	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/database"
)

const (
	// roundInterval is how soon the next round begins if the backlog does not change, or the database has failed.
	roundInterval = time.Second / 4

	// MaxBatch is how many entries one transaction stores at most. A batch takes the same few round
	// trips whatever its size. It is bounded so that other nodes get their turn to write.
	MaxBatch = 1500
	// maxBatchSize ends a batch when its JSON has reached so many octets.
	maxBatchSize = 2 << 20

	// A migration that runs out of time gets twice as long at its next try, as an index over many calls is slow to build.
	firstMigrationTimeout = 8 * time.Second
	maxMigrationTimeout   = 30 * time.Minute
)

// AppendFunc stores events, and all that follows from them, within the Writer's transaction.
// It returns how many of the events were new.
type AppendFunc func(ctx context.Context, tx *sql.Tx, events []*Entry) (inserted int, err error)

// RoundFunc does the work that is due, of which Writer.Forward is one step. It reports whether more work is due at once.
type RoundFunc func(context.Context) (more bool, err error)

// Writer moves a journal's backlog into the database. A node has one, so that its events are stored in order.
type Writer struct {
	journal      *Journal
	db           *database.DB
	backlog      *backlog
	log          *slog.Logger
	appendEvents AppendFunc
	tried        chan struct{}

	batchLimit       int // halved when a batch runs out of time
	migrationTimeout time.Duration
	failing          bool // the log has said that the database is down
	overflowed       bool // the log has said that entries are dropped
}

// NewWriter returns the writer of a journal.
func NewWriter(j *Journal, appendEvents AppendFunc) *Writer {
	return &Writer{
		journal:          j,
		db:               j.db,
		backlog:          &j.backlog,
		log:              j.log,
		appendEvents:     appendEvents,
		tried:            make(chan struct{}),
		batchLimit:       MaxBatch,
		migrationTimeout: firstMigrationTimeout,
	}
}

// Tried returns a channel that is closed when the work that was due at the start is done, or has failed.
func (w *Writer) Tried() <-chan struct{} { return w.tried }

// Run migrates the database, and then runs round again and again until ctx ends.
// The result of each round becomes the database's health.
func (w *Writer) Run(ctx context.Context, round RoundFunc) {
	tried := sync.OnceFunc(func() { close(w.tried) })
	ticker := time.NewTicker(roundInterval)
	defer ticker.Stop()
	for {
		moved := w.backlog.moved.Next()
		more, err := w.work(ctx, round)
		if ctx.Err() != nil {
			return
		}
		w.report(err)
		switch {
		case err != nil:
			moved = nil // a new entry is no reason to try a failing database sooner
		case more:
			continue
		}
		tried()
		select {
		case <-moved:
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
	}
}

// report makes the result of a round the database's health, and logs a change.
func (w *Writer) report(err error) {
	w.db.Health.SetUp(err == nil)
	switch {
	case err != nil && !w.failing:
		w.log.Error("the database takes no records; they wait in the spool", "error", err)
		w.journal.changed.Raise()
		w.backlog.moved.Raise() // wakes the mirror, which then syncs the spool
	case err == nil && w.failing:
		w.log.Info("the database takes records again")
	}
	w.failing = err != nil
	if w.failing {
		w.db.Reconnect()
	}
	if _, dropped := w.backlog.counts(); dropped > 0 && !w.overflowed {
		w.overflowed = true
		w.log.Error("the spool is full, and events are being dropped; psap_spool_dropped_total counts them")
	}
}

// work runs one round, and reports whether more work is due at once.
func (w *Writer) work(ctx context.Context, round RoundFunc) (more bool, err error) {
	if err := w.migrate(ctx); err != nil {
		return false, err
	}
	if more, err = round(ctx); err != nil {
		return false, err
	}
	waiting, _ := w.backlog.counts()
	return more || waiting > 0, nil
}

func (w *Writer) migrate(ctx context.Context) error {
	if w.db.Migrated.Load() {
		return nil
	}
	timeToConnect := w.db.Timeout - database.OperationTimeout
	timeout := w.migrationTimeout + timeToConnect
	began := time.Now()
	err := w.db.Migrate(ctx, timeout)
	if err != nil && time.Since(began) >= timeout {
		w.migrationTimeout = min(2*w.migrationTimeout, maxMigrationTimeout)
	}
	return err
}

// Forward moves the oldest entries of the backlog into the database, and returns the entries
// that have left the backlog. It may return some together with an error. Only a round may call it.
func (w *Writer) Forward(ctx context.Context) ([]*Entry, error) {
	entries, before := w.backlog.waiting()
	var count, size int
	for count < min(len(entries), w.batchLimit) && size < maxBatchSize {
		size += len(entries[count].body)
		count++
	}
	if count == 0 {
		return nil, nil
	}
	err := w.forward(ctx, entries[:count])
	switch {
	case ctx.Err() != nil: // the network may be too slow for a batch of this size
		w.batchLimit = max(w.batchLimit/2, 1)
	case err == nil:
		w.batchLimit = min(2*w.batchLimit, MaxBatch)
	}
	_, after := w.backlog.waiting()
	return entries[:after-before], err
}

// forward stores a batch, and removes it from the backlog. If the database refuses the content, forward halves
// the batch until it finds the entry at fault, and sets that aside. So one entry does not block all that follow.
func (w *Writer) forward(ctx context.Context, batch []*Entry) error {
	_, err := w.commit(ctx, batch)
	half := len(batch) / 2
	switch {
	case database.IsDataError(err) && half > 0:
		if err := w.forward(ctx, batch[:half]); err != nil {
			return err
		}
		return w.forward(ctx, batch[half:])
	case database.IsDataError(err):
		w.journal.setAside(batch[0], err)
	case err != nil:
		return err
	}
	for _, e := range batch {
		if e.onDurable != nil {
			e.onDurable()
		}
	}
	w.backlog.remove(len(batch))
	w.journal.changed.Raise()
	return nil
}

// WriteNow stores entries ahead of the backlog, and returns how many of their events were new.
// Nothing keeps the entries if it fails, so it is for entries that can be made again.
func (w *Writer) WriteNow(ctx context.Context, entries []*Entry) (inserted int, err error) {
	inserted, err = w.commit(ctx, entries)
	if err == nil && inserted > 0 {
		w.journal.changed.Raise()
	}
	return inserted, err
}

// commit stores entries in one transaction, and returns how many of their events were new.
func (w *Writer) commit(ctx context.Context, entries []*Entry) (inserted int, err error) {
	events, audited := partition(entries)
	err = w.db.Write(ctx, func(tx *sql.Tx) (err error) {
		if len(events) > 0 {
			if inserted, err = w.appendEvents(ctx, tx, events); err != nil {
				return err
			}
		}
		return audit.Insert(ctx, w.db, tx, audited)
	})
	return inserted, err
}
