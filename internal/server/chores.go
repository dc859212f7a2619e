package server

import (
	"context"
	"runtime/debug"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/sip"
)

func (s *Server) register(ctx context.Context, r config.Registration) {
	var failing int64
	first := true
	s.agent.Register(ctx, sip.Registration{Account: r.URI, Credentials: r.Credentials(), Expires: r.Expires.Std()}, func(err error) {
		was := failing
		if failing = 0; err != nil {
			failing = 1
			s.options.Log.Warn("cannot register", "account", r.URI.String(), "error", err)
		} else if first || was == 1 {
			s.options.Log.Info("registered", "account", r.URI.String())
		}
		first = false
		s.unregistered.Add(failing - was)
	})
}

// releaseMemory gives back what a peak of calls took, which the runtime would
// keep for minutes. It does so only while there is no call to disturb.
func (s *Server) releaseMemory(ctx context.Context) {
	const quiet = 35 * time.Second // SIP's transactions outlive their calls by 32 s
	var seen, released uint64
	for lastCall := time.Now(); ctx.Err() == nil; {
		switch frames := s.board.Stats().Frames; {
		case frames != seen:
			seen, lastCall = frames, time.Now()
		case frames != released && time.Since(lastCall) > quiet:
			released = frames
			debug.FreeOSMemory()
		}
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
		}
	}
}
