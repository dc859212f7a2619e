package records

import (
	"context"

	"example.com/psap-sip/internal/event"
)

// Assemble returns records whose goroutines do not run.
var Assemble = assemble

// EndCallsOf does what a node does when it takes another for lost.
func (r *Records) EndCallsOf(ctx context.Context, node event.NodeID) error {
	return newRound(r).upkeep.EndCallsOf(ctx, node)
}

// Freeze stops a node's heartbeat and its writer, and leaves the node in the registry.
func (r *Records) Freeze() {
	r.stop()
	r.workers.Wait()
}

// StoreBatch does the steps of a round that depend on the backlog, for records whose goroutines do not run.
func (r *Records) StoreBatch(ctx context.Context) error {
	round := newRound(r)
	if err := round.forward(ctx); err != nil {
		return err
	}
	return round.upkeep.UnflagRetried(ctx)
}
