package database

import (
	"context"
	"sync/atomic"
	"time"
)

// How long the writer may wait for the database.
const (
	// troubledAfter is when readers and acknowledgements stop counting on the database.
	troubledAfter = 300 * time.Millisecond
	// slowAfter is when people are warned that the database is slow.
	slowAfter = time.Second
)

// Health is how the database treats the node's writer. Only the writer reports
// it. Everyone else reads it, to decide whether the database is worth waiting for.
type Health struct {
	up           atomic.Bool
	waitingSince atomic.Pointer[time.Time] // nil unless the writer is waiting for the database
}

// SetUp records whether the writer's latest round of work succeeded.
func (h *Health) SetUp(up bool) { h.up.Store(up) }

// Up reports whether the writer's latest round of work succeeded.
func (h *Health) Up() bool { return h.up.Load() }

// Troubled reports whether the database is down, or has kept the writer waiting for troubledAfter.
func (h *Health) Troubled() bool { return !h.Up() || h.waited() > troubledAfter }

// Slow reports whether the database has kept the writer waiting for slowAfter.
func (h *Health) Slow() bool { return h.waited() > slowAfter }

func (h *Health) waited() time.Duration {
	since := h.waitingSince.Load()
	if since == nil {
		return 0
	}
	return time.Since(*since)
}

// WriterStep runs one step of the writer within the database's timeout.
// While the step runs, Health shows for how long it has been waiting.
func (d *DB) WriterStep(ctx context.Context, step func(context.Context) error) error {
	ctx, cancel := d.WithTimeout(ctx)
	defer cancel()
	d.Health.waitingSince.Store(new(time.Now()))
	defer d.Health.waitingSince.Store(nil)
	return step(ctx)
}
