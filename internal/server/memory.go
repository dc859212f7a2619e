package server

import (
	"context"
	"runtime/debug"
	"time"
)

// releaseMemory returns to the system the memory that a peak of calls took, which the
// runtime would keep for minutes. It does so only while there is no call to disturb.
func (s *Server) releaseMemory(ctx context.Context) {
	const quietTime = 35 * time.Second // SIP's transactions outlive their calls by 32 s
	var framesSeen, framesAtRelease uint64
	lastCall := time.Now()
	for ctx.Err() == nil {
		frames := s.switchboard.Stats().Frames // grows while any call is in progress
		switch {
		case frames != framesSeen:
			framesSeen = frames
			lastCall = time.Now()
		case frames != framesAtRelease && time.Since(lastCall) > quietTime:
			framesAtRelease = frames
			debug.FreeOSMemory()
		}
		select {
		case <-time.After(time.Second):
		case <-ctx.Done():
		}
	}
}
