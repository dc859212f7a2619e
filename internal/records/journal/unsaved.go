package journal

import (
	"context"
	"encoding/hex"
	"fmt"
	"path/filepath"
	"time"
)

// UnsavedAfter is how long an MSD may be on no disk before it is written to the log. The vehicle has had its
// acknowledgement, so it will not send the MSD again.
const UnsavedAfter = time.Second

// logMSD writes an entry's MSD to the log, once, as the last chance to keep it. The log has no other MSDs.
func (j *Journal) logMSD(e *Entry) {
	if e.MSD != nil && !e.logged.Swap(true) {
		j.log.Error("no disk has taken this MSD", "call", e.Call, "time", e.Time, "caller", j.backlog.callerOf(e.Call), "hex", hex.EncodeToString(e.MSD.Octets))
	}
}

// giveUp counts an event as lost, and logs its MSD if it has one.
func (j *Journal) giveUp(e *Entry) {
	if e.audit == nil {
		j.lostEvents.Add(1)
	}
	j.logMSD(e)
}

// watchUnsaved logs the MSDs that were dropped, or have been on no disk for UnsavedAfter. It has its own goroutine,
// because the mirror and the writer may both hang.
func (j *Journal) watchUnsaved(ctx context.Context) {
	ticker := time.NewTicker(UnsavedAfter / 2)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
		case <-ctx.Done():
			return
		}
		waiting, _ := j.backlog.waiting()
		for _, e := range append(j.backlog.takeDroppedMSDs(), waiting...) {
			isOverdue := e.MSD != nil && !e.isOnDisk() && time.Since(e.Time) > UnsavedAfter
			if e.dropped || isOverdue {
				j.logMSD(e)
			}
		}
	}
}

// ReportUnsaved is called when the process ends. It logs each MSD that is on no disk, and returns an error if any
// records are lost.
func (j *Journal) ReportUnsaved() error {
	waiting, _ := j.backlog.waiting()
	for _, e := range append(j.backlog.takeDroppedMSDs(), waiting...) {
		if e.dropped {
			j.logMSD(e) // the backlog has counted it
		} else if !e.isOnDisk() {
			j.giveUp(e)
		}
	}
	_, dropped := j.backlog.counts()
	if lost := j.lostEvents.Load() + dropped; lost > 0 {
		return fmt.Errorf("%d records reached neither the database nor the spool; the log has the hex of each MSD among them", lost)
	}
	return nil
}

// setAside writes an entry that the database will never take to a file, for a person to look at.
func (j *Journal) setAside(e *Entry, refusal error) {
	path := filepath.Join(j.folder, "refused.txt")
	j.log.Error("the database refuses an event, which is set aside", "call", e.Call, "file", path, "error", refusal)
	if err := j.disk.AppendTo(path, fmt.Appendf(nil, "%s\n", e.body)); err != nil {
		j.log.Error("cannot set it aside", "error", err)
		j.giveUp(e)
	}
}
