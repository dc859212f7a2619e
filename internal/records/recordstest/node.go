package recordstest

import (
	"fmt"
	"path/filepath"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records"
	"example.com/psap-sip/internal/records/audit"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
	"example.com/psap-sip/internal/test/testenv"
)

// Two VINs for tests.
const (
	VIN1 = "WM9TESTCALL000001"
	VIN2 = "WM9TESTCALL000002"
)

// smallPage is the size of the pages that List and Trail read, so that every list tests the cursors too.
const smallPage = 2

// IDs is a list of calls.
type IDs = []event.CallID

// Node is a node's records, with the steps that tests take on them.
type Node struct {
	*records.Records
	ID event.NodeID
	DB *database.DB

	site  *Site
	tb    testing.TB
	close func() error
}

// Close closes the records. A further call returns the first one's result.
func (n *Node) Close() error { return n.close() }

// Stop is Close for a test that does not care whether records are lost.
func (n *Node) Stop() { _ = n.close() }

// SpoolPath returns the path of the node's spool file.
func (n *Node) SpoolPath() string { return filepath.Join(n.site.Spool, string(n.ID)+".jsonl") }

// AwaitStored waits until the database is up and the backlog is empty.
func (n *Node) AwaitStored() {
	n.tb.Helper()
	var health journal.Health
	isStored := func() bool {
		health = n.Journal.Health()
		return health.DatabaseUp && health.Backlog == 0
	}
	if !testenv.Poll(isStored) {
		n.tb.Fatalf("the health is still %+v, want the database up and no backlog", health)
	}
}

// AwaitOutage waits until the node has found that the database is down.
func (n *Node) AwaitOutage() {
	n.tb.Helper()
	Await(n.tb, "whether the database is up", func() bool { return n.Journal.Health().DatabaseUp }, false)
}

// Publish publishes an event of a call, with the present time.
func (n *Node) Publish(id event.CallID, e event.Event) { n.Journal.Publish(e.Stamp(id), nil) }

// PublishAt publishes an event of a call, with a time after the site's Epoch.
func (n *Node) PublishAt(afterEpoch time.Duration, id event.CallID, e event.Event) {
	e = e.Stamp(id)
	e.Time = n.site.Epoch.Add(afterEpoch)
	n.Journal.Publish(e, nil)
}

// BeginCall begins a call some minutes after the site's Epoch. If there is a VIN, the call gets an MSD with it.
func (n *Node) BeginCall(minute int, caller, vin string) event.CallID {
	id := event.NewID[event.CallID]()
	answered := event.Event{Type: event.Answered, Origin: event.Origin{Node: n.ID, Caller: caller}, Kind: event.Voice}
	n.PublishAt(time.Duration(minute)*time.Minute, id, answered)
	if vin != "" {
		n.Publish(id, MSDEvent(vin))
	}
	return id
}

// MSDEvent returns the event for the MSD of a test call. The MSD has one warning, "kept".
func MSDEvent(vin string) event.Event {
	m := sim.SampleMSD()
	m.VIN = vin
	m.Direction = 200
	m.Warnings = []string{"kept"}
	m.Octets, _ = m.Encode() // the sample is valid
	return event.Event{Type: event.MSDReceived, MSD: &event.MSD{MSD: *m}, Kind: event.Test}
}

// End ends a call that needs no call-back.
func (n *Node) End(id event.CallID) {
	n.Publish(id, event.Event{Type: event.Ended, Reason: event.CallerHungUp})
}

// EndUnattended ends a call so that it is flagged.
func (n *Node) EndUnattended(id event.CallID) {
	n.Publish(id, event.Event{Type: event.Ended, Reason: event.CallerHungUp, Unattended: true})
}

// EventsPerCall is how many events each call of WholeCalls has.
const EventsPerCall = 5

// WholeCalls publishes calls from start to end. Each has its own number and VIN, which are counted from first.
func (n *Node) WholeCalls(first, count int) {
	for i := first; i < first+count; i++ {
		id := n.BeginCall(0, fmt.Sprint("+43", i), fmt.Sprintf("WM9TESTCALL%06d", i))
		n.Publish(id, event.Event{Type: event.OperatorRinging})
		n.Publish(id, event.Event{Type: event.OperatorConnected})
		n.End(id)
	}
}

// Get returns a call, and ends the test if that fails.
func (n *Node) Get(id event.CallID) *calls.Detail {
	n.tb.Helper()
	d, err := n.Calls.Get(n.tb.Context(), id)
	testenv.Check(n.tb, err)
	return d
}

// List returns all calls that a query selects, newest first.
func (n *Node) List(q calls.Query) (ids IDs) {
	q.Limit = smallPage
	for {
		page := n.Calls.List(n.tb.Context(), q)
		for _, c := range page.Calls {
			ids = append(ids, c.ID)
		}
		if page.Next == (database.Cursor{}) {
			return ids
		}
		q.After = page.Next
	}
}

// Trail returns all audit entries that a query selects, newest first. Each is a name and an action.
func (n *Node) Trail(q audit.Query) (entries []string) {
	q.Limit = smallPage
	for {
		page := n.Audit.List(n.tb.Context(), q)
		for _, a := range page.Entries {
			entries = append(entries, a.Name+" "+string(a.Action))
		}
		if page.Next == (database.Cursor{}) {
			return entries
		}
		q.After = page.Next
	}
}

// Count counts rows. Its argument is the SQL that follows FROM.
func (n *Node) Count(from string) (count int) {
	n.tb.Helper()
	testenv.Check(n.tb, n.DB.Reader.QueryRow("SELECT count(*) FROM "+from).Scan(&count))
	return count
}

// HasRows checks a Count.
func (n *Node) HasRows(from string, want int) {
	n.tb.Helper()
	Same(n.tb, "rows of "+from, n.Count(from), want)
}

// AwaitRows waits until a Count is as wanted.
func (n *Node) AwaitRows(from string, want int) {
	n.tb.Helper()
	Await(n.tb, "rows of "+from, func() int { return n.Count(from) }, want)
}

// Exec runs an SQL statement, and ends the test if that fails.
func (n *Node) Exec(statement string) {
	n.tb.Helper()
	_, err := n.DB.Writer.Exec(statement)
	testenv.Check(n.tb, err)
}
