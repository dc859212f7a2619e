// Package audit keeps the trail of who did what with the calls and their records.
package audit

import (
	"context"
	"database/sql"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
)

// Action is what somebody did: one of the constants below, or an event.Action in a call.
type Action string

// The actions on the records, and on logins.
const (
	Viewed            Action = "view"
	Listed            Action = "list"
	Searched          Action = "search"
	Exported          Action = "export"
	Listened          Action = "listen"
	Followed          Action = "follow" // the stream of events
	ReadTrail         Action = "read_audit"
	Handled           Action = "handled"
	Noted             Action = "note"
	Closed            Action = "close"
	Passed            Action = "pass" // to a contact
	Erased            Action = "erase"
	LegalHoldSet      Action = "hold"
	LegalHoldReleased Action = "release"
	Replayed          Action = "replay"
	LoggedIn          Action = "login"
	LoginFailed       Action = "login_failed"
	LoggedOut         Action = "logout"
)

// Entry says who did what. It contains nothing about a caller, so that it can outlive an erasure.
type Entry struct {
	Time   time.Time    `json:"time"`
	ID     event.ID     `json:"id"`
	Name   string       `json:"name"`
	From   string       `json:"from,omitempty"` // the client's IP address
	Action Action       `json:"action"`
	Call   event.CallID `json:"call,omitempty"`
	Detail string       `json:"detail,omitempty"` // such as the names of a search's parameters
}

// stamped returns a copy of the entry with the present time and a new ID.
func (a Entry) stamped() *Entry {
	a.Time = time.Now().UTC().Truncate(time.Microsecond)
	a.ID = event.NewID[event.ID]()
	return &a
}

func (a *Entry) cursor() database.Cursor {
	return database.Cursor{Time: a.Time.UnixMicro(), ID: string(a.ID)}
}

func (a *Entry) row() database.Row {
	body, _ := json.Marshal(a) // plain fields
	return database.Row{a.ID, a.Time.UnixMicro(), a.Name, a.Call, string(body)}
}

// Queue keeps entries until the database has them. In a node, it is the journal.
type Queue interface {
	QueueAudit(*Entry)
	QueuedAudit() []*Entry
}

// Trail is the list of all entries, from all nodes. It is safe for concurrent use.
type Trail struct {
	db    *database.DB
	queue Queue
}

// NewTrail returns a trail whose new entries reach the database through a queue.
func NewTrail(db *database.DB, queue Queue) *Trail { return &Trail{db: db, queue: queue} }

// Add records something that happens now. Like an event, the entry waits in the spool if it must, so Add never blocks.
func (t *Trail) Add(a Entry) { t.queue.QueueAudit(a.stamped()) }

// AddInTransaction records something that happens now, in the transaction that does it. So both are stored, or neither is.
func AddInTransaction(ctx context.Context, db *database.DB, tx *sql.Tx, a Entry) error {
	return db.InsertAll(ctx, tx, database.AuditTable, []database.Row{a.stamped().row()}, "")
}

// Insert stores entries within a transaction, in one statement. It skips those that are stored already.
func Insert(ctx context.Context, db *database.DB, tx *sql.Tx, entries []*Entry) error {
	var rows []database.Row
	for _, a := range entries {
		rows = append(rows, a.row())
	}
	return db.InsertAll(ctx, tx, database.AuditTable, rows, "ON CONFLICT (id) DO NOTHING")
}

// storedEntry is a row of the table audit.
type storedEntry struct{ id, body string }

// Query selects entries. A field that has its zero value does not narrow the selection. Limit is required.
type Query struct {
	Call  event.CallID
	Name  string
	After database.Cursor
	Limit int
}

// Page is a part of the trail, newest first.
type Page struct {
	Entries []Entry         `json:"entries"`
	Next    database.Cursor `json:"next,omitzero"`
	// Partial is true if the database could not be read, so these are only the entries that wait on this node.
	Partial bool `json:"partial,omitempty"`
}

// List returns a page of the trail, from the database and from the entries that wait on this node.
func (t *Trail) List(ctx context.Context, q Query) Page {
	f := q.filter()
	waiting := t.queue.QueuedAudit()
	rows, err := database.Read(ctx, t.db, database.OperationTimeout, func(ctx context.Context) ([]storedEntry, error) {
		return database.Collect(ctx, t.db.Reader, func(r *storedEntry) []any { return []any{&r.id, &r.body} },
			fmt.Sprintf(`SELECT id, body FROM audit WHERE %s ORDER BY at DESC, id DESC LIMIT %d`, f.Where(), q.Limit+1), f.Args...)
	})
	page := Page{Entries: []Entry{}, Partial: err != nil}
	for _, r := range rows {
		var a Entry
		if json.Unmarshal([]byte(r.body), &a) != nil {
			t.db.ReportDamage("audit", r.id, "")
			continue
		}
		page.Entries = append(page.Entries, a)
	}
	for _, a := range waiting {
		if f.Matches(a) {
			page.Entries = append(page.Entries, *a)
		}
	}
	slices.SortFunc(page.Entries, func(a, b Entry) int { return a.cursor().Compare(b.cursor()) })
	page.Entries = slices.CompactFunc(page.Entries, func(a, b Entry) bool { return a.ID == b.ID })
	hasMore := len(page.Entries) > q.Limit || len(rows) > q.Limit // rows also counts the damaged ones
	page.Entries = page.Entries[:min(len(page.Entries), q.Limit)]
	if hasMore && len(page.Entries) > 0 {
		page.Next = page.Entries[len(page.Entries)-1].cursor()
	}
	return page
}

func (q *Query) filter() (f database.Filter[Entry]) {
	if q.Call != "" {
		f.Add("call_id = "+f.Bind(q.Call), func(a *Entry) bool { return a.Call == q.Call })
	}
	if q.Name != "" {
		f.Add("name = "+f.Bind(q.Name), func(a *Entry) bool { return a.Name == q.Name })
	}
	if q.After.ID != "" {
		condition := "(at, id) < (" + f.Bind(q.After.Time) + ", " + f.Bind(q.After.ID) + ")"
		f.Add(condition, func(a *Entry) bool { return q.After.Compare(a.cursor()) < 0 })
	}
	return f
}
