// Package journal keeps events and audit entries until the database has them, and never makes a call wait.
//
// An entry joins a backlog in memory (backlog.go). One goroutine copies the backlog to a local spool file (mirror.go),
// and another moves the backlog into the database (writer.go), so either can stall without the other. After a crash,
// the next process adopts the spool (orphan.go). An MSD that reaches no disk is written to the log (unsaved.go).
//
// The database gives each event a position (events.go). A Feed reads the events in that order, and takes them from the
// backlog while the database is late (feed.go).
package journal

import (
	"context"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/spool"
	"example.com/psap-sip/internal/support/serial"
)

// Options set up a Journal. DB, Log and Observer are needed to publish events, and the rest by Start.
type Options struct {
	DB   *database.DB
	Node event.NodeID
	Log  *slog.Logger
	// Disk and Folder are where the spool files are.
	Disk   spool.Disk
	Folder string
	// Limit bounds the size of the backlog, in octets of JSON.
	Limit    int64
	Observer Observer
	// OnLost is called with the number of calls that a dead process has left open in its spool.
	OnLost func(calls int)
}

// Observer follows the calls that a journal has in memory. The journal calls it in
// the order of the events and with its lock held, so it must not block or call the journal.
type Observer interface {
	// Added is called for each event, even if the backlog has no room for the event.
	Added(*event.Event)
	// Forgotten is called when a call is not live, and none of its events is in the backlog.
	Forgotten(event.CallID)
}

// Journal keeps events and audit entries until the database has them. It is safe for concurrent use.
type Journal struct {
	db     *database.DB
	node   event.NodeID
	log    *slog.Logger
	disk   spool.Disk
	folder string
	onLost func(calls int)

	backlog backlog
	changed serial.Broadcast // there may be new events to read
	workers sync.WaitGroup

	spoolFailing   atomic.Bool
	adoptionFailed atomic.Bool
	lostEvents     atomic.Uint64 // those that were in the backlog, and reached no disk
	unknownSpools  sync.Map      // a set of paths: the files of an unknown format that the log has named

	mu      sync.Mutex
	orphans []Orphan // in the order of their entries in the backlog
}

// New returns a journal that keeps its entries in memory only, until Start is called.
func New(o Options) *Journal {
	return &Journal{
		db:      o.DB,
		node:    o.Node,
		log:     o.Log,
		disk:    o.Disk,
		folder:  o.Folder,
		onLost:  o.OnLost,
		backlog: backlog{limit: o.Limit, observer: o.Observer, calls: map[event.CallID]*history{}},
	}
}

// Start adopts the spools of dead processes, and creates this node's spool.
// The backlog is then copied to that spool until ctx ends.
func (j *Journal) Start(ctx context.Context) {
	j.adoptSpools()
	mirror := j.newMirror()
	j.workers.Go(func() { mirror.run(ctx) })
	j.workers.Go(func() { j.watchUnsaved(ctx) })
}

// Wait returns when the context of Start has ended and all spool files are closed. The Writer must have stopped before.
func (j *Journal) Wait() {
	j.workers.Wait()
	for _, o := range j.orphans {
		_ = o.file.Close() // it was only read
	}
}

// Publish adds an event to the backlog, and never blocks. If onDurable is not nil, it is called once when the database
// or the spool has the event, so that the event would survive a crash.
func (j *Journal) Publish(e event.Event, onDurable func()) {
	entry, err := newEntry(e)
	if err != nil {
		j.log.Error("cannot store an event", "call", e.Call, "type", e.Type, "error", err)
		return
	}
	if onDurable != nil {
		entry.onDurable = sync.OnceFunc(onDurable)
	}
	j.backlog.add(entry)
	if !j.db.Health.Up() {
		j.changed.Raise()
	}
}

// Flush waits until the database has all entries that were added before the call, and reports whether it has. It gives
// up after the timeout, and at once if the database is down.
func (j *Journal) Flush(ctx context.Context, timeout time.Duration) bool {
	wanted := j.backlog.end()
	expired := time.After(timeout)
	for {
		moved := j.backlog.moved.Next()
		if _, stored := j.backlog.waiting(); stored >= wanted {
			return true
		}
		if !j.db.Health.Up() {
			return false
		}
		select {
		case <-moved:
		case <-expired:
			return false
		case <-ctx.Done():
			return false
		}
	}
}

// Health is how the database, the spool and the backlog stand.
type Health struct {
	DatabaseUp   bool
	DatabaseSlow bool   // it has kept the writer waiting for over a second
	SpoolFailing bool   // this node's spool cannot be written, or an earlier one cannot be read
	Backlog      int    // entries that are not in the database yet
	Dropped      uint64 // entries for which the backlog had no room
}

// Health returns the present health.
func (j *Journal) Health() Health {
	backlog, dropped := j.backlog.counts()
	return Health{
		DatabaseUp:   j.db.Health.Up(),
		DatabaseSlow: j.db.Health.Slow(),
		SpoolFailing: j.spoolFailing.Load() || j.adoptionFailed.Load(),
		Backlog:      backlog,
		Dropped:      dropped,
	}
}

// PublishIfLive publishes the event that build returns, if a call is live on this node. No other
// event is added between the two, so that the status in this event cannot replace a newer status.
// The journal's lock is held while build runs.
func (j *Journal) PublishIfLive(id event.CallID, build func() event.Event) {
	j.backlog.addIfLive(id, build)
}

// QueueAudit adds an audit entry to the backlog. It never blocks.
func (j *Journal) QueueAudit(a *audit.Entry) { j.backlog.add(newAuditEntry(a)) }

// QueuedAudit returns the audit entries that the database does not have yet.
func (j *Journal) QueuedAudit() []*audit.Entry {
	waiting, _ := j.backlog.waiting()
	_, audited := partition(waiting)
	return audited
}

// Changed returns a channel that is closed when there may be new events to read. Call it before reading.
func (j *Journal) Changed() <-chan struct{} { return j.changed.Next() }

// NotifyChanged wakes the readers after a change that this journal has not made, such as another node's commit.
func (j *Journal) NotifyChanged() { j.changed.Raise() }

// History returns the events of a call that are in memory: at most the first MaxHistory, and the end. Memory has a call
// while it is live on this node, or some of its events are in the backlog.
func (j *Journal) History(id event.CallID) []event.Event { return j.backlog.history(id) }

// IsLive reports whether a call is in progress on this node.
func (j *Journal) IsLive(id event.CallID) bool { return j.backlog.isLive(id) }

// LiveCalls returns the calls that are in progress on this node.
func (j *Journal) LiveCalls() (ids []event.CallID) {
	for _, events := range j.backlog.liveHistories() {
		ids = append(ids, events[0].Call)
	}
	return ids
}
