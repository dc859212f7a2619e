package records

import (
	"context"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/records/database"
	"example.com/psap-sip/internal/records/journal"
)

// step is a piece of work that gets the database's timeout for itself.
type step = func(context.Context) error

// round is the work that the journal's writer does again and again. All of it runs on the
// writer's goroutine, so the steps never overlap, and a failure of any marks the database as down.
type round struct {
	node      event.NodeID
	db        *database.DB
	journal   *journal.Journal
	writer    *journal.Writer
	nodes     *cluster.Registry
	heartbeat *cluster.Heartbeat
	upkeep    *calls.Upkeep
}

func newRound(r *Records) *round {
	return &round{
		node:      r.options.Node,
		db:        r.db,
		journal:   r.Journal,
		writer:    r.writer,
		nodes:     r.Nodes,
		heartbeat: cluster.NewHeartbeat(r.Nodes),
		upkeep:    calls.NewUpkeep(r.Calls, r.writer, r.options.Retention.Std(), r.options.OnLost),
	}
}

// run does the steps that are due, up to the first that fails. It reports whether more work is due at once.
func (r *round) run(ctx context.Context) (more bool, err error) {
	beats := r.heartbeat.BeginRound()
	for _, next := range r.steps(beats) {
		if err = r.db.WriterStep(ctx, next); err != nil {
			break
		}
	}
	r.heartbeat.EndRound(err)
	return r.upkeep.ExpiryIsDue(), err
}

func (r *round) steps(beats bool) []step {
	if !beats {
		return []step{r.forward, r.upkeep.UnflagRetried, r.closeOrphans, r.upkeep.Expire}
	}
	return []step{
		r.heartbeat.Beat, // before any event, so that no call is seen without its node
		r.forward,
		r.upkeep.UnflagRetried,
		r.closeOrphans,
		r.resumeOwnCalls,
		r.endCallsOfSilentNodes,
		r.upkeep.FollowErasures,
		r.upkeep.Expire,
	}
}

func (r *round) forward(ctx context.Context) error {
	stored, err := r.writer.Forward(ctx)
	r.upkeep.NoteStored(stored)
	return err
}

// closeOrphans ends the calls of each dead process whose spool is now in the database, and then deletes that spool.
func (r *round) closeOrphans(ctx context.Context) error {
	for {
		orphan, ok := r.journal.StoredOrphan()
		if !ok {
			return nil
		}
		if err := r.upkeep.EndCallsOf(ctx, orphan.Node); err != nil {
			return err
		}
		if err := r.nodes.Remove(ctx, orphan.Node); err != nil {
			return err
		}
		r.journal.RemoveOrphan(orphan)
	}
}

func (r *round) resumeOwnCalls(ctx context.Context) error {
	if !r.heartbeat.MayHaveSeemedLost() {
		return nil
	}
	return r.upkeep.Resume(ctx)
}

func (r *round) endCallsOfSilentNodes(ctx context.Context) error {
	if !r.heartbeat.MayJudgeOthers() {
		return nil
	}
	return r.upkeep.EndCallsOfSilentNodes(ctx, r.node, cluster.LostAfter)
}
