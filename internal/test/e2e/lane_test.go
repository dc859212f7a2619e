package e2e

import (
	"sync"
	"testing"
	"time"
)

// A lane limits how many tests of one kind run at the same time. Tests that keep real time mostly wait, so
// many can share a core, but their audio breaks up if they all need the CPU at once. The flag -parallel
// cannot do this job, because it counts a browser and a single call alike.
type lane chan struct{}

// The sizes suit two cores. The lanes run side by side, and take about equally long.
var (
	// callLane is for tests with a few calls, or with a small outside program.
	callLane = make(lane, 4)
	// sippLane is for SIPp's scenarios, which are long and need little CPU time.
	sippLane = make(lane, 8)
	// clusterLane is for tests with Kamailio, PostgreSQL and two nodes.
	clusterLane = make(lane, 2)
	// browserLane is for tests with Chromium or Firefox.
	browserLane = make(lane, 2)
)

// A test needs the most CPU time while it sets up, so the tests of all lanes start one by one, startInterval apart.
const startInterval = 300 * time.Millisecond

var starting sync.Mutex

// join makes a test parallel, and waits until the lane has room for it. A test with parallel subtests
// calls t.Parallel instead, and each of its subtests joins a lane.
func (l lane) join(t *testing.T) {
	t.Parallel()
	l <- struct{}{}
	t.Cleanup(func() { <-l })
	starting.Lock()
	defer starting.Unlock()
	time.Sleep(startInterval)
}
