package journal

import (
	"context"
	"encoding/hex"
	"fmt"
	"path/filepath"
	"time"
)

// UnsavedAfter is how long an MSD may be on no disk before the log gets it. Its vehicle has been told not to send it again.
const UnsavedAfter = time.Second

// logMSD puts an MSD into the log, which otherwise holds none, as its last chance.
func (j *Journal) logMSD(e *Entry) {
	if e.MSD != nil && !e.logged.Swap(true) {
		j.log.Error("no disk has taken this MSD", "call", e.Call, "time", e.Time, "caller", j.backlog.callerOf(e.Call), "hex", hex.EncodeToString(e.MSD.Octets))
	}
}

// giveUp gives an entry up for good.
func (j *Journal) giveUp(e *Entry) {
	if e.audit == nil {
		j.lostEvents.Add(1)
	}
	j.logMSD(e)
}

// watchUnsaved has a goroutine of its own, as the spool's and the writer's may both hang.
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
			if e.dropped || e.MSD != nil && !e.isOnDisk() && time.Since(e.Time) > UnsavedAfter {
				j.logMSD(e)
			}
		}
	}
}

// ReportUnsaved names what ends with the process.
func (j *Journal) ReportUnsaved() error {
	waiting, _ := j.backlog.waiting()
	for _, e := range append(j.backlog.takeDroppedMSDs(), waiting...) {
		if !e.isOnDisk() && !e.dropped {
			j.giveUp(e)
		} else if e.dropped {
			j.logMSD(e)
		}
	}
	_, dropped := j.backlog.counts()
	if lost := j.lostEvents.Load() + dropped; lost > 0 {
		return fmt.Errorf("%d records reached neither the database nor the spool; the log has the hex of each MSD among them", lost)
	}
	return nil
}

// setAside keeps an event that the database will never take, for a person to look at.
func (j *Journal) setAside(e *Entry, refusal error) {
	path := filepath.Join(j.folder, "refused.txt")
	j.log.Error("the database refuses an event, which is set aside", "call", e.Call, "file", path, "error", refusal)
	if err := j.disk.AppendTo(path, fmt.Appendf(nil, "%s\n", e.body)); err != nil {
		j.log.Error("cannot set it aside", "error", err)
		j.giveUp(e)
	}
}
