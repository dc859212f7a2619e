// Package cluster is what the nodes that share a PostgreSQL database know of each other, and ask of each other.
//
// Each node writes a Heartbeat into the Registry, and reads its Peers from there. The Relay passes an order to the node
// that has the call. Leases keep two nodes from doing the same thing at once. Targets shows whether this node reaches
// the targets, so that a node which is cut off can leave new calls to the others.
//
// With SQLite a node is alone: it sends no orders, and gets every lease.
package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

const (
	// LostAfter is how long a node may write no heartbeat before it counts as lost, and other nodes end its calls.
	LostAfter = 6 * time.Second
	// forgottenAfter is how long a lost node stays in the list.
	forgottenAfter = time.Hour
)

// NodeStatus is what a node reports about itself with each heartbeat.
type NodeStatus struct {
	Host    string `json:"host,omitempty"`
	Version string `json:"version,omitempty"`
	Ready   bool   `json:"ready"`
	Backlog int    `json:"backlog"`
	// SpoolFailing is true if the node cannot write its spool, or read an earlier one.
	SpoolFailing bool `json:"spool_failing,omitempty"`
	// Available counts the browsers whose operators have said that they take calls.
	Available int `json:"available,omitempty"`
	// AvailableUsers are the sorted names of those operators. Nodes without KnowsParties do not report them.
	AvailableUsers []string `json:"available_users,omitempty"`
	// KnowsParties is false for a node of a release that can neither add parties nor park a caller.
	KnowsParties bool `json:"knows_parties,omitempty"`
	// FailingTargets are the targets that the node cannot reach, or that refuse its calls.
	FailingTargets []string `json:"failing_targets,omitempty"`
	// ReachesTarget is true if a target responded to the node's last probes.
	ReachesTarget bool `json:"reaches_target,omitempty"`
}

// Node is one running psap-sip. It gets a new ID each time it starts.
type Node struct {
	ID    event.NodeID `json:"id"`
	Seen  time.Time    `json:"seen"` // its last heartbeat
	Alive bool         `json:"alive"`
	Self  bool         `json:"self,omitempty"`
	Calls int          `json:"calls"` // the number of its live calls
	NodeStatus
}

// NodeList is the list of nodes.
type NodeList struct {
	Nodes []Node `json:"nodes"`
	// Partial is true if the database could not be read, so the list has only this node.
	Partial bool `json:"partial,omitempty"`
}

// Registry is the list of the nodes that share the database, and this node's row in it. It is safe for concurrent use.
type Registry struct {
	db      *database.DB
	journal *journal.Journal
	self    event.NodeID
	status  func() NodeStatus
}

// NewRegistry returns the registry of a node. It calls status for each heartbeat and each list, and fills in Backlog,
// SpoolFailing and KnowsParties itself.
func NewRegistry(db *database.DB, j *journal.Journal, self event.NodeID, status func() NodeStatus) *Registry {
	return &Registry{db: db, journal: j, self: self, status: status}
}

func (r *Registry) ownStatus() NodeStatus {
	status := r.status()
	health := r.journal.Health()
	status.KnowsParties = true
	status.Backlog = health.Backlog
	status.SpoolFailing = health.SpoolFailing
	return status
}

// List returns the nodes that share the database, including those that were lost within the last hour.
func (r *Registry) List(ctx context.Context) NodeList {
	type stored struct {
		Node
		seen   int64
		status string
	}
	rows, err := database.Read(ctx, r.db, database.OperationTimeout, func(ctx context.Context) ([]stored, error) {
		return database.Collect(ctx, r.db.Reader, func(row *stored) []any { return []any{&row.ID, &row.seen, &row.Alive, &row.Calls, &row.status} },
			`SELECT id, seen, seen > `+r.db.Now+` - $1, (SELECT count(*) FROM calls WHERE live AND node = nodes.id), status FROM nodes WHERE id <> $2`,
			LostAfter.Milliseconds(), r.self)
	})
	self := Node{
		ID:         r.self,
		Seen:       time.Now().UTC().Truncate(time.Millisecond),
		Alive:      true,
		Self:       true,
		Calls:      len(r.journal.LiveCalls()),
		NodeStatus: r.ownStatus(),
	}
	list := NodeList{Nodes: []Node{self}, Partial: err != nil}
	for _, row := range rows {
		row.Seen = time.UnixMilli(row.seen).UTC()
		row.Ready = true                                        // the first release writes no status
		_ = json.Unmarshal([]byte(row.status), &row.NodeStatus) // the next heartbeat replaces a damaged status
		row.Ready = row.Ready && row.Alive
		list.Nodes = append(list.Nodes, row.Node)
	}
	slices.SortFunc(list.Nodes, func(a, b Node) int { return cmp.Compare(a.ID, b.ID) })
	return list
}

// SignOff removes this node from the list when it stops, so that it is not shown as lost.
func (r *Registry) SignOff() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_ = r.Remove(ctx, r.self) // if this fails, the row is deleted after forgottenAfter
}

// Remove takes a node out of the list, when it is certain that the node will not come back.
func (r *Registry) Remove(ctx context.Context, node event.NodeID) error {
	_, err := r.db.Writer.ExecContext(ctx, `DELETE FROM nodes WHERE id = $1`, node)
	return err
}
