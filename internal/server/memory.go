package server

import (
	"context"
	"runtime/debug"
	"time"
)

// releaseMemory gives back what a peak of calls took, which the runtime would
// keep for minutes. It does so only while there is no call to disturb.
func (s *Server) releaseMemory(ctx context.Context) {
	const quiet = 35 * time.Second // SIP's transactions outlive their calls by 32 s
	var seen, released uint64
	for lastCall := time.Now(); ctx.Err() == nil; {
		switch frames := s.switchboard.Stats().Frames; {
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
