// Package store keeps every call in SQLite or PostgreSQL, and never makes one wait.
//
// An event joins a backlog in memory (backlog.go). One goroutine copies the
// backlog to a local spool (spool.go) and another moves it into the database
// (keeper.go), so either can stall without the other. Readers see the database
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
	"example.com/psap-sip/internal/serial"
)

// Options set up a store.
type Options struct {
	config.Store
	Node     event.NodeID
	Webhooks func() []config.Webhook
	// Obey carries out an order that another node has passed on.
	Obey func(event.Order) error
	Log  *slog.Logger
}

// Store is safe for concurrent use.
type Store struct {
	Options
	db      *database
	backlog backlog
	up      atomic.Bool   // the database took the last write
	changed serial.Signal // there may be new events to read
	replies sync.Map      // of event.ID to chan event.Refusal

	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Open starts a store. It waits briefly for the database, but fails only for
// a URL that cannot be read: calls must be answered even so.
func Open(o Options) (*Store, error) {
	db, err := openDatabase(o.URL)
	if err != nil {
		return nil, err
	}
	ctx, stop := context.WithCancel(context.Background())
	s := &Store{Options: o, db: db, stop: stop, backlog: backlog{limit: int64(o.SpoolLimit), calls: map[event.CallID]*history{}}}
	k := &keeper{Store: s, estates: s.adoptSpools(), tried: make(chan struct{})}
	spool := s.newSpool()
	s.workers.Go(func() { spool.run(ctx) })
	s.workers.Go(func() { k.run(ctx) })
	if db.postgres != nil {
		s.workers.Go(func() { s.listen(ctx) })
	}
	select {
	case <-k.tried:
	case <-time.After(2 * time.Second):
	}
	return s, nil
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
	if s.backlog.add(entry); !s.up.Load() {
		s.changed.Raise()
	}
}

// Stats describe the store's health.
type Stats struct {
	Up      bool
	Backlog int    // events that are not in the database yet
	Dropped uint64 // for lack of room
}

// Stats returns them as they are now.
func (s *Store) Stats() Stats {
	depth, dropped := s.backlog.counts()
	return Stats{s.up.Load(), depth, dropped}
}

// Close gives the database a moment to take the backlog, and leaves the rest in the spool.
func (s *Store) Close() {
	for deadline := time.Now().Add(3 * time.Second); s.up.Load() && s.Stats().Backlog > 0 && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
	s.stop()
	s.workers.Wait()
	s.db.close()
}
