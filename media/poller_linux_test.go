package media

import (
	"context"
	"sync"
	"testing"
	"time"
)

// With few streams the poller wakes for each packet, and with many it serves them in rounds. The poller uses
// epoll, so this test needs the kernel's sockets and the real clock.
func TestAPollerServesFewStreamsAndManyAndFewAgain(t *testing.T) {
	poller, err := NewPoller()
	if err != nil {
		t.Fatal(err)
	}
	ctx, stop := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { poller.Run(ctx) })
	defer running.Wait()
	defer stop()

	talker, listener := pair(t, loopback, Keys{})
	ready := make(chan struct{}, 1)
	listener.Watch(poller, func() { ready <- struct{}{} })
	hears := func(when string) {
		for range 3 {
			talker.Write(&silence)
			select {
			case <-ready:
			case <-time.After(10 * time.Second):
				t.Fatalf("no packet %s", when)
			}
		}
	}
	hears("alone")
	var others []*Stream
	for range manyStreams {
		others = append(others, open(t, loopback))
		others[len(others)-1].Watch(poller, func() { t.Error("a stream without packets is ready") })
	}
	hears("among many streams")
	for _, s := range others {
		s.Close()
	}
	hears("after the other streams have closed")
}
