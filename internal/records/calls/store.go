// Package calls sums up events into calls, and lists, searches, counts and erases those calls.
//
// The journal's writer calls Store.Append in its transaction (append.go). That keeps a summary of each call (call.go),
// and joins the calls of one incident (incident.go). Readers get the database's calls together with those in this
// node's Memory (query.go), so a live call is shown even while the database is down.
package calls

import (
	"sync/atomic"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// Store has the calls of all nodes. It shows the database with this node's memory laid over it, and is safe for concurrent use.
type Store struct {
	db       *database.DB
	journal  *journal.Journal
	memory   *Memory
	onErased func(event.CallID)

	walHasErased atomic.Bool // SQLite's write-ahead log still has the rows of an erased call
}

// NewStore returns a store. The memory must be the journal's Observer.
// The store calls onErased for each call that any node has erased, perhaps more than once.
func NewStore(db *database.DB, j *journal.Journal, memory *Memory, onErased func(event.CallID)) *Store {
	return &Store{db: db, journal: j, memory: memory, onErased: onErased}
}
