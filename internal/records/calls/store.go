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
// The store calls erased for each call that any node has erased, perhaps more than once.
func NewStore(db *database.DB, j *journal.Journal, memory *Memory, onErased func(event.CallID)) *Store {
	return &Store{db: db, journal: j, memory: memory, onErased: onErased}
}
