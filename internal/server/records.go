package server

import (
	"context"
	"os"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records"
	"example.com/psap-sip/internal/records/recording"
)

// reservedSpools is how much of the recordings' disk stays free, as a multiple of store.spool_limit. The spool file may
// take twice that limit, and the database needs as much again.
const reservedSpools = 4

// newRecorder returns nil if the settings name no folder for recordings.
func (s *Server) newRecorder(c config.Store) *recording.Folder {
	if c.Recordings == "" {
		return nil
	}
	return &recording.Folder{
		Path:           c.Recordings,
		Log:            s.options.Log,
		Quota:          int64(c.RecordingQuota),
		Reserve:        reservedSpools * int64(c.SpoolLimit),
		UnderLegalHold: func() ([]event.CallID, error) { return s.records.Calls.UnderLegalHold(context.Background()) },
	}
}

func (s *Server) recordsOptions(webhooks func() []config.Webhook) records.Options {
	host, _ := os.Hostname() // if this fails, the node is listed without a host
	return records.Options{
		Store:    s.config().Store,
		Node:     s.node,
		Webhooks: webhooks,
		Execute:  s.execute,
		Log:      s.options.Log,
		Status: func() cluster.NodeStatus {
			return cluster.NodeStatus{
				Host:           host,
				Version:        s.options.Version,
				Ready:          s.ready(),
				Available:      s.roster.Available(),
				AvailableUsers: s.roster.People(),
				FailingTargets: s.targets.Failing(s.config()),
				ReachesTarget:  s.targets.ReachesAny(),
			}
		},
		OnLost: s.metrics.countLost,
		OnErased: func(id event.CallID) {
			if err := s.recorder.Remove(id); err != nil {
				s.options.Log.Error("cannot remove the recording of an erased call", "call", id, "error", err)
			}
		},
	}
}

// expireRecordings deletes the recordings that are past their retention period, periodically until ctx ends.
func (s *Server) expireRecordings(ctx context.Context) {
	retention := s.config().Store.RetentionOfRecordings().Std()
	if retention <= 0 || s.recorder == nil {
		return
	}
	for {
		pause := min(retention, time.Hour)
		if err := s.recorder.Expire(time.Now().Add(-retention)); err != nil {
			s.options.Log.Error("cannot remove old recordings", "error", err)
			pause = min(pause, time.Minute)
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
	}
}
