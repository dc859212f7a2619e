// Package store keeps every call in SQLite or PostgreSQL, and never makes one wait.
//
// An event joins a backlog in memory (backlog.go). One goroutine copies the
// backlog to a local spool (mirror.go) and another moves it into the database
// (writer.go), so either can stall without the other. Readers see the database
// with the backlog laid over it (query.go, feed.go).
package store

import (
	"context"
	"database/sql"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/spool"
	"example.com/psap-sip/internal/records/webhook"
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
	Status func() cluster.NodeStatus
	// Lost is told how many calls of a dead node this one has ended.
	Lost func(calls int)
	// Erased is told of each call that any node has erased, perhaps more than once.
	Erased func(event.CallID)
}

// Store is safe for concurrent use.
type Store struct {
	Options
	Journal *journal.Journal
	Audit   *audit.Trail
	Outbox  *webhook.Outbox
	Nodes   *cluster.Registry
	Relay   *cluster.Relay
	Leases  *cluster.Leases

	db     *database.DB
	writer *journal.Writer
	memory *Memory

	logHoldsErased atomic.Bool // SQLite's write-ahead log does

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
	s := &Store{Options: o, db: db, memory: new(Memory)}
	s.Journal = journal.NewJournal(journal.JournalOptions{
		DB:       db,
		Node:     o.Node,
		Log:      o.Log,
		Disk:     d,
		Folder:   o.Spool,
		Limit:    int64(o.SpoolLimit),
		Observer: s.memory,
		Lost:     o.Lost,
	})
	s.Audit = audit.NewTrail(db, s.Journal)
	s.Outbox = webhook.NewOutbox(db, o.Webhooks)
	s.Nodes = cluster.NewRegistry(db, s.Journal, o.Node, o.Status)
	s.Relay = cluster.NewRelay(cluster.RelayOptions{DB: db, Node: o.Node, Log: o.Log, Execute: o.Obey, Committed: s.Journal.NotifyChanged})
	s.Leases = cluster.NewLeases(db, s.Journal)
	s.writer = journal.NewWriter(s.Journal, s.appendEvents)
	db.Log = o.Log
	s.running, s.stop = context.WithCancel(context.Background())
	return s
}

func start(o Options, db *database.DB, d spool.Disk) *Store {
	s := newStore(o, db, d)
	s.Journal.Start(s.running)
	s.workers.Go(func() { s.writer.Run(s.running, (&round{Store: s, heartbeat: cluster.NewHeartbeat(s.Nodes)}).run) })
	s.workers.Go(func() { s.Relay.Listen(s.running) })
	select {
	case <-s.writer.Tried():
	case <-time.After(2 * time.Second):
	}
	return s
}

// appendEvents is the content of the writer's transaction. An event, its effect on
// its call and its deliveries to the webhooks are all stored, or none of them is.
func (s *Store) appendEvents(ctx context.Context, tx *sql.Tx, events []*journal.Entry) (int, error) {
	inserted, err := s.Append(ctx, tx, events)
	if err != nil {
		return 0, err
	}
	return len(inserted), s.Outbox.Enqueue(ctx, tx, inserted)
}

func (o *Options) setDefaults() {
	if o.Status == nil {
		o.Status = func() cluster.NodeStatus { return cluster.NodeStatus{} }
	}
	if o.Lost == nil {
		o.Lost = func(int) {}
	}
	if o.Erased == nil {
		o.Erased = func(event.CallID) {}
	}
}

// Close gives the database a moment to take the backlog, and leaves the rest in the spool. It fails if any record is lost.
func (s *Store) Close() error {
	flushed := s.Journal.Flush(context.Background(), 3*time.Second)
	s.stop()
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		s.workers.Wait()
		s.Journal.Wait()
		if flushed && s.db.Health.Up() && len(s.Journal.LiveCalls()) == 0 {
			s.Nodes.SignOff()
		}
		s.db.Close()
	}()
	select {
	case <-stopped:
	case <-time.After(database.OperationLimit):
		s.Log.Error("the disk does not respond, so the store is left as it is")
	}
	return s.Journal.ReportUnsaved()
}
