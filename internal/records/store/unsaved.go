package store

import (
	"context"
	"encoding/hex"
	"fmt"
	"path/filepath"
	"time"
)

// unsavedAfter is how long an MSD may be on no disk before the log gets it. Its vehicle has been told not to send it again.
const unsavedAfter = time.Second

// logMSD puts an MSD into the log, which otherwise holds none, as its last chance.
func (s *Store) logMSD(e *entry) {
	if e.MSD != nil && !e.logged.Swap(true) {
		s.Log.Error("no disk has taken this MSD", "call", e.Call, "time", e.Time, "caller", s.backlog.callerOf(e.Call), "hex", hex.EncodeToString(e.MSD.Octets))
	}
}

// lose gives an entry up for good.
func (s *Store) lose(e *entry) {
	if e.audit == nil {
		s.lostEvents.Add(1)
	}
	s.logMSD(e)
}

// watchUnsaved has a goroutine of its own, as the spool's and the writer's may both hang.
func (s *Store) watchUnsaved(ctx context.Context) {
	look := time.NewTicker(unsavedAfter / 2)
	defer look.Stop()
	for {
		select {
		case <-look.C:
		case <-ctx.Done():
			return
		}
		waiting, _ := s.backlog.waiting()
		for _, e := range append(s.backlog.takeDroppedMSDs(), waiting...) {
			if e.dropped || e.MSD != nil && !e.safe() && time.Since(e.Time) > unsavedAfter {
				s.logMSD(e)
			}
		}
	}
}

// reportUnsaved names what ends with the process.
func (s *Store) reportUnsaved() error {
	waiting, _ := s.backlog.waiting()
	for _, e := range append(s.backlog.takeDroppedMSDs(), waiting...) {
		if !e.safe() && !e.dropped {
			s.lose(e)
		} else if e.dropped {
			s.logMSD(e)
		}
	}
	_, dropped := s.backlog.counts()
	if lost := s.lostEvents.Load() + dropped; lost > 0 {
		return fmt.Errorf("%d records reached neither the database nor the spool; the log has the hex of each MSD among them", lost)
	}
	return nil
}

// setAside keeps an event that the database will never take, for a person to look at.
func (s *Store) setAside(e *entry, refusal error) {
	path := filepath.Join(s.Spool, "refused.txt")
	s.Log.Error("the database refuses an event, which is set aside", "call", e.Call, "file", path, "error", refusal)
	if err := s.disk.AppendTo(path, fmt.Appendf(nil, "%s\n", e.body)); err != nil {
		s.Log.Error("cannot set it aside", "error", err)
		s.lose(e)
	}
}
