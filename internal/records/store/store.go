// Package store keeps every call in SQLite or PostgreSQL, and never makes one wait.
//
// An event joins a backlog in memory (backlog.go). One goroutine copies the
// backlog to a local spool (mirror.go) and another moves it into the database
// (writer.go), so either can stall without the other. Readers see the database
// with the backlog laid over it (query.go, feed.go).
package store

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/spool"
	"example.com/psap-sip/internal/support/serial"
)

// Options set up a store. The last three may be nil.
type Options struct {
	config.Store
	Node     event.NodeID
	Webhooks func() []config.Webhook
	// Obey carries out an order that another node has passed on.
	Obey func(event.Order) (event.SDP, error)
	Log  *slog.Logger

	// Status is asked for each heartbeat.
	Status func() NodeStatus
	// Lost is told how many calls of a dead node this one has ended.
	Lost func(calls int)
	// Erased is told of each call that any node has erased, perhaps more than once.
	Erased func(event.CallID)
}

// Store is safe for concurrent use.
type Store struct {
	Options
	db      *database.DB
	disk    spool.Disk
	backlog backlog

	spoolFailing   atomic.Bool
	adoptionFailed atomic.Bool
	logHoldsErased atomic.Bool // SQLite's write-ahead log does
	lostEvents     atomic.Uint64

	changed serial.Signal // there may be new events to read
	replies sync.Map      // of event.ID to chan message

	mu            sync.Mutex
	orphans       []orphanedSpool
	unknownSpools sync.Map // with the path of each that the log has named

	running context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Open starts a store. It waits briefly for the database, but fails only for
// a URL that cannot be read: calls must be answered even so.
func Open(o Options) (*Store, error) {
	db, err := database.Open(o.URL)
	if err != nil {
		return nil, err
	}
	return start(o, db, spool.OS{}), nil
}

func newStore(o Options, db *database.DB, d spool.Disk) *Store {
	o.setDefaults()
	s := &Store{
		Options: o,
		db:      db,
		disk:    d,
		backlog: backlog{limit: int64(o.SpoolLimit), calls: map[event.CallID]*history{}},
	}
	db.Log = o.Log
	s.running, s.stop = context.WithCancel(context.Background())
	return s
}

func start(o Options, db *database.DB, d spool.Disk) *Store {
	s := newStore(o, db, d)
	s.adoptSpools()
	mirror, writer := s.newMirror(), newWriter(s)
	for _, work := range []func(context.Context){mirror.run, writer.run, s.watchUnsaved, s.listen} {
		s.workers.Go(func() { work(s.running) })
	}
	select {
	case <-writer.tried:
	case <-time.After(2 * time.Second):
	}
	return s
}

func (o *Options) setDefaults() {
	if o.Status == nil {
		o.Status = func() NodeStatus { return NodeStatus{} }
	}
	if o.Lost == nil {
		o.Lost = func(int) {}
	}
	if o.Erased == nil {
		o.Erased = func(event.CallID) {}
	}
}

// Publish takes an event without blocking. It calls kept, unless that is nil, once the event would survive a crash.
func (s *Store) Publish(e event.Event, kept func()) {
	entry, err := newEntry(e)
	if err != nil {
		s.Log.Error("cannot store an event", "call", e.Call, "type", e.Type, "error", err)
		return
	}
	if kept != nil {
		entry.kept = sync.OnceFunc(kept)
	}
	s.backlog.add(entry)
	if !s.db.Health.Up() {
		s.changed.Raise()
	}
}

// Flush waits for the database to have all that has been published so far, and reports whether it has.
func (s *Store) Flush(ctx context.Context, patience time.Duration) bool {
	waiting, stored := s.backlog.waiting()
	wanted := stored + int64(len(waiting))
	for timeout := time.After(patience); ; {
		moved := s.backlog.moved.Next()
		if _, stored := s.backlog.waiting(); stored >= wanted {
			return true
		}
		if !s.db.Health.Up() {
			return false
		}
		select {
		case <-moved:
		case <-timeout:
			return false
		case <-ctx.Done():
			return false
		}
	}
}

// Stats describe the store's health.
type Stats struct {
	Up           bool
	Slow         bool // it is up, and keeps the writer waiting
	SpoolFailing bool
	Backlog      int    // entries that are not in the database yet
	Dropped      uint64 // for lack of room
}

// Stats returns them as they are now.
func (s *Store) Stats() Stats {
	stats := Stats{Up: s.db.Health.Up(), Slow: s.db.Health.Slow(), SpoolFailing: s.spoolFailing.Load() || s.adoptionFailed.Load()}
	stats.Backlog, stats.Dropped = s.backlog.counts()
	return stats
}

// Close gives the database a moment to take the backlog, and leaves the rest in the spool. It fails if any record is lost.
func (s *Store) Close() error {
	flushed := s.Flush(context.Background(), 3*time.Second)
	s.stop()
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		s.workers.Wait()
		if flushed && s.db.Health.Up() && len(s.backlog.liveHistories()) == 0 {
			s.signOff()
		}
		for _, o := range s.orphans {
			_ = o.file.Close()
		}
		s.db.Close()
	}()
	select {
	case <-stopped:
	case <-time.After(database.OperationLimit):
		s.Log.Error("the disk does not respond, so the store is left as it is")
	}
	return s.reportUnsaved()
}
