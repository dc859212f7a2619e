// Package records assembles the parts that keep every call in SQLite or PostgreSQL, and opens and closes them together.
//
// A call publishes its events to the journal, and never waits. The journal's writer stores them in batches, and
// Records.appendEvents is the transaction of a batch. Between batches the writer's goroutine does the other periodic
// work, which round.go lists. Everything else uses only the part that it needs.
package records

import (
	"context"
	"database/sql"
	"log/slog"
	"sync"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/records/spool"
	"example.com/psap-sip/internal/records/webhook"
)

const (
	// startTimeout is how long Open waits for the writer's first work, such as a migration and the adopted spools.
	startTimeout = 2 * time.Second
	// closeFlushTimeout is how long Close waits for the database to take the backlog.
	closeFlushTimeout = 3 * time.Second
)

// Options set up the records. Status, OnLost and OnErased may be nil.
type Options struct {
	config.Store
	Node event.NodeID
	// Webhooks returns the hooks that are configured now.
	Webhooks func() []config.Webhook
	// Execute carries out an order that another node has sent.
	Execute func(event.Order) (event.SDP, error)
	Log     *slog.Logger

	// Status is called for each heartbeat, and for each list of the nodes.
	Status func() cluster.NodeStatus
	// OnLost is called with the number of calls that this node has ended for a dead node.
	OnLost func(calls int)
	// OnErased is called for each call that any node has erased, perhaps more than once.
	OnErased func(event.CallID)
}

// Records are the parts of a node's records, which share one database. Each part is safe for concurrent use.
type Records struct {
	Journal *journal.Journal
	Calls   *calls.Store
	Audit   *audit.Trail
	Outbox  *webhook.Outbox
	Nodes   *cluster.Registry
	Relay   *cluster.Relay
	Leases  *cluster.Leases

	options Options
	db      *database.DB
	writer  *journal.Writer

	running context.Context
	stop    context.CancelFunc
	workers sync.WaitGroup
}

// Open starts the records. It waits briefly for the database. It fails only if the URL cannot be parsed, because calls
// must be answered even while the database is down.
func Open(o Options) (*Records, error) {
	db, err := database.Open(o.URL)
	if err != nil {
		return nil, err
	}
	return Start(o, db, spool.OS{}), nil
}

// assemble connects the parts, and starts none of them.
func assemble(o Options, db *database.DB, d spool.Disk) *Records {
	o.setDefaults()
	db.Log = o.Log
	r := &Records{options: o, db: db}
	memory := new(calls.Memory)
	r.Journal = journal.New(journal.Options{
		DB:       db,
		Node:     o.Node,
		Log:      o.Log,
		Disk:     d,
		Folder:   o.Spool,
		Limit:    int64(o.SpoolLimit),
		Observer: memory,
		OnLost:   o.OnLost,
	})
	r.Audit = audit.NewTrail(db, r.Journal)
	r.Outbox = webhook.NewOutbox(db, o.Webhooks)
	r.Nodes = cluster.NewRegistry(db, r.Journal, o.Node, o.Status)
	r.Relay = cluster.NewRelay(cluster.RelayOptions{
		DB:       db,
		Node:     o.Node,
		Log:      o.Log,
		Execute:  o.Execute,
		Parties:  r.parties,
		OnCommit: r.Journal.NotifyChanged,
	})
	r.Leases = cluster.NewLeases(db, r.Journal)
	r.Calls = calls.NewStore(db, r.Journal, memory, o.OnErased)
	r.writer = journal.NewWriter(r.Journal, r.appendEvents)
	r.running, r.stop = context.WithCancel(context.Background())
	return r
}

// parties returns the parties of a call, or nil if the call is not known.
func (r *Records) parties(ctx context.Context, id event.CallID) []event.Party {
	c, err := r.Calls.Get(ctx, id)
	if err != nil {
		return nil
	}
	return c.Parties.List()
}

// Start is like Open, with a given database and disk. Tests use it with those that fail. The records close the database.
func Start(o Options, db *database.DB, d spool.Disk) *Records {
	r := assemble(o, db, d)
	r.Journal.Start(r.running)
	r.workers.Go(func() { r.writer.Run(r.running, newRound(r).run) })
	r.workers.Go(func() { r.Relay.Listen(r.running) })
	select {
	case <-r.writer.Tried():
	case <-time.After(startTimeout):
	}
	return r
}

// appendEvents is the content of the writer's transaction. An event, its effect on
// its call and its deliveries to the webhooks are all stored, or none of them is.
func (r *Records) appendEvents(ctx context.Context, tx *sql.Tx, events []*journal.Entry) (int, error) {
	inserted, err := r.Calls.Append(ctx, tx, events)
	if err != nil {
		return 0, err
	}
	return len(inserted), r.Outbox.Enqueue(ctx, tx, inserted)
}

func (o *Options) setDefaults() {
	if o.Status == nil {
		o.Status = func() cluster.NodeStatus { return cluster.NodeStatus{} }
	}
	if o.OnLost == nil {
		o.OnLost = func(int) {}
	}
	if o.OnErased == nil {
		o.OnErased = func(event.CallID) {}
	}
}

// Close gives the database a moment to take the backlog, and leaves the rest in the spool. It returns an error if any
// record is lost.
func (r *Records) Close() error {
	flushed := r.Journal.Flush(context.Background(), closeFlushTimeout)
	r.stop()
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		r.workers.Wait()
		r.Journal.Wait()
		leavesNothingOpen := flushed && len(r.Journal.LiveCalls()) == 0
		if leavesNothingOpen && r.db.Health.Up() {
			r.Nodes.SignOff()
		}
		r.db.Close()
	}()
	select {
	case <-stopped:
	case <-time.After(database.OperationTimeout):
		r.options.Log.Error("the disk does not respond, so the store is left as it is")
	}
	return r.Journal.ReportUnsaved()
}
