package cluster

import (
	"context"
	"encoding/json"
	"time"
)

const (
	heartbeatInterval = time.Second
	// pruneInterval is how often a node deletes the rows of the nodes that were lost long ago.
	pruneInterval = time.Minute
)

// Heartbeat shows the other nodes that this node is alive. It belongs to the goroutine
// that writes the node's events, so a node that cannot store its calls counts as lost.
type Heartbeat struct {
	registry *Registry

	lastBeat   time.Time
	lastPruned time.Time
	upSince    time.Time // when the writer's last failure, or its first round, ended
	lastGap    time.Time // when this node last found that it had written no heartbeat for half of LostAfter
}

// NewHeartbeat returns a heartbeat that is due at once.
func NewHeartbeat(r *Registry) *Heartbeat { return &Heartbeat{registry: r} }

// BeginRound is called before each round of the writer, and reports whether Beat is due in that round.
func (h *Heartbeat) BeginRound() (due bool) {
	silence := time.Since(h.lastBeat)
	if silence > LostAfter/2 {
		h.lastGap = time.Now()
	}
	return silence >= heartbeatInterval
}

// EndRound is called with the result of each round. After a failure, Beat is due at once.
func (h *Heartbeat) EndRound(err error) {
	if err != nil || h.upSince.IsZero() {
		h.upSince = time.Now()
		h.lastBeat = time.Time{}
	}
}

// Beat writes the time and this node's status into the registry.
func (h *Heartbeat) Beat(ctx context.Context) error {
	db := h.registry.db
	status, _ := json.Marshal(h.registry.ownStatus()) // plain fields
	_, err := db.Writer.ExecContext(ctx, `INSERT INTO nodes (id, seen, status) VALUES ($1, `+db.Now+`, $2)
		ON CONFLICT (id) DO UPDATE SET seen = excluded.seen, status = excluded.status`, h.registry.self, string(status))
	if err == nil && time.Since(h.lastPruned) > pruneInterval {
		h.lastPruned = time.Now()
		_, err = db.Writer.ExecContext(ctx, `DELETE FROM nodes WHERE seen < `+db.Now+` - $1`, forgottenAfter.Milliseconds())
	}
	h.lastBeat = time.Now()
	return err
}

// MayJudgeOthers reports whether a missing heartbeat means that another node is lost. After an
// outage of the database, it is false until the other nodes have had the time to write theirs.
func (h *Heartbeat) MayJudgeOthers() bool {
	return h.registry.db.Health.Up() && time.Since(h.upSince) > LostAfter
}

// MayHaveSeemedLost reports whether this node has missed heartbeats lately, so that another node may have ended its calls.
func (h *Heartbeat) MayHaveSeemedLost() bool { return time.Since(h.lastGap) < 2*LostAfter }
