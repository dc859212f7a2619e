package store

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

const (
	// lostAfter is how long a node may miss its heartbeat before its calls count as lost.
	lostAfter = 6 * time.Second
	// forgottenAfter is how long a lost node stays in the list.
	forgottenAfter = time.Hour
)

// NodeStatus is what a node says of itself with each heartbeat.
type NodeStatus struct {
	Host    string `json:"host,omitempty"`
	Version string `json:"version,omitempty"`
	Ready   bool   `json:"ready"`
	Backlog int    `json:"backlog"`
	// SpoolFailing says that it cannot write its spool.
	SpoolFailing bool `json:"spool_failing,omitempty"`
	// Available counts the browsers whose people have said that they take calls.
	Available int `json:"available,omitempty"`
	// Failing are the targets that it cannot reach, or that refuse its calls.
	Failing []string `json:"failing_targets,omitempty"`
	// ReachesTarget says that a target responded to its last probes.
	ReachesTarget bool `json:"reaches_target,omitempty"`
}

// Node is one run of one endpoint.
type Node struct {
	ID    event.NodeID `json:"id"`
	Seen  time.Time    `json:"seen"`
	Alive bool         `json:"alive"`
	Self  bool         `json:"self,omitempty"`
	Calls int          `json:"calls"`
	NodeStatus
}

// Nodes is the list of nodes.
type Nodes struct {
	Nodes []Node `json:"nodes"`
	// Partial says that the database could not be read, so this node knows only of itself.
	Partial bool `json:"partial,omitempty"`
}

func (s *Store) status() NodeStatus {
	status, stats := s.Status(), s.Journal.Stats()
	status.Backlog = stats.Backlog
	status.SpoolFailing = stats.SpoolFailing
	return status
}

// Nodes returns those that share the database, and those that were lost within the last hour.
func (s *Store) Nodes(ctx context.Context) Nodes {
	type stored struct {
		Node
		seen   int64
		status string
	}
	rows, err := database.Read(ctx, s.db, database.OperationLimit, func(ctx context.Context) ([]stored, error) {
		return database.Collect(ctx, s.db.Reader, func(r *stored) []any { return []any{&r.ID, &r.seen, &r.Alive, &r.Calls, &r.status} },
			`SELECT id, seen, seen > `+s.db.Now+` - $1, (SELECT count(*) FROM calls WHERE live AND node = nodes.id), status FROM nodes WHERE id <> $2`,
			lostAfter.Milliseconds(), s.Node)
	})
	self := Node{
		ID:         s.Node,
		Seen:       time.Now().UTC().Truncate(time.Millisecond),
		Alive:      true,
		Self:       true,
		Calls:      len(s.Journal.LiveCalls()),
		NodeStatus: s.status(),
	}
	list := Nodes{Nodes: []Node{self}, Partial: err != nil}
	for _, r := range rows {
		r.Seen = time.UnixMilli(r.seen).UTC()
		r.Ready = true                                      // the first release does not say
		_ = json.Unmarshal([]byte(r.status), &r.NodeStatus) // its next heartbeat mends a damaged one
		r.Ready = r.Ready && r.Alive
		list.Nodes = append(list.Nodes, r.Node)
	}
	slices.SortFunc(list.Nodes, func(a, b Node) int { return cmp.Compare(a.ID, b.ID) })
	return list
}

func (w *round) beat(ctx context.Context) error {
	status, _ := json.Marshal(w.status()) // plain fields
	_, err := w.db.Writer.ExecContext(ctx, `INSERT INTO nodes (id, seen, status) VALUES ($1, `+w.db.Now+`, $2)
		ON CONFLICT (id) DO UPDATE SET seen = excluded.seen, status = excluded.status`, w.Node, string(status))
	if err == nil && time.Since(w.lastForgetting) > time.Minute {
		w.lastForgetting = time.Now()
		_, err = w.db.Writer.ExecContext(ctx, `DELETE FROM nodes WHERE seen < `+w.db.Now+` - $1`, forgottenAfter.Milliseconds())
	}
	w.lastBeat = time.Now()
	return err
}

// signOff takes a node that stops out of the list, so that it is not shown as lost.
func (s *Store) signOff() {
	ctx, cancel := context.WithTimeout(context.Background(), time.Second)
	defer cancel()
	_, _ = s.db.Writer.ExecContext(ctx, `DELETE FROM nodes WHERE id = $1`, s.Node) // or it is forgotten later
}

// settleOrphans closes the calls of dead processes, once the database has their events.
func (w *round) settleOrphans(ctx context.Context) error {
	for {
		orphan, ok := w.Journal.StoredOrphan()
		if !ok {
			return nil
		}
		if err := w.reap(ctx, `node = $1`, string(orphan.Node)); err != nil {
			return err
		}
		if _, err := w.db.Writer.ExecContext(ctx, `DELETE FROM nodes WHERE id = $1`, orphan.Node); err != nil { // it will not come back
			return err
		}
		w.Journal.RemoveOrphan(orphan)
	}
}

// reapSilentNodes waits after an outage of the database, so that the others have their time to show that they live.
func (w *round) reapSilentNodes(ctx context.Context) error {
	if !w.db.Health.Up() || time.Since(w.upSince) <= lostAfter {
		return nil
	}
	alive := fmt.Sprintf(`SELECT id FROM nodes WHERE seen > %s - %d`, w.db.Now, lostAfter.Milliseconds())
	return w.reap(ctx, `node <> $1 AND node NOT IN (`+alive+`)`, string(w.Node))
}

// reap ends and flags the live calls that meet a condition.
func (s *Store) reap(ctx context.Context, condition, node string) error {
	type call struct {
		id   event.CallID
		last journal.Position
	}
	lost, err := database.Collect(ctx, s.db.Reader, func(c *call) []any { return []any{&c.id, &c.last} },
		`SELECT id, (SELECT coalesce(max(position), 0) FROM events WHERE call_id = calls.id) FROM calls WHERE live AND `+condition, node)
	if err != nil || len(lost) == 0 {
		return err
	}
	entries := make([]*journal.Entry, len(lost))
	for i, c := range lost {
		entries[i] = journal.LostEnd(c.id, fmt.Sprint(c.last))
	}
	stored, err := s.writer.WriteNow(ctx, entries)
	if err == nil && stored > 0 {
		s.Log.Warn("a node was lost; its calls are flagged for call-back", "calls", stored)
		s.Lost(stored)
	}
	return err
}

// resume takes back the calls that another node has ended for us, and that go on.
func (w *round) resume(ctx context.Context) error {
	if time.Since(w.wasAbsent) >= 2*lostAfter {
		return nil
	}
	live := w.Journal.LiveCalls()
	if len(live) == 0 {
		return nil
	}
	ended, err := database.Collect(ctx, w.db.Reader, (*storedCall).fields,
		`SELECT `+callColumns+` FROM calls WHERE NOT live AND id IN `+w.db.Among(), database.Singles(live))
	for i := range ended {
		if stored, _ := w.summaryOf(&ended[i]); stored.Reason == event.NodeLost {
			w.Journal.PublishIfLive(stored.ID, func() event.Event { return w.memory.resumedEvent(stored.ID) })
		}
	}
	return err
}
