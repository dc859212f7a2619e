package e2e

import (
	"runtime"
	"sync"
	"testing"
)

// The Makefile hides some packages from the race detector. If one of them uses sync.Map, the linker may take that
// package's copy of the map's generic code for the whole program. The detector then misses the synchronisation in
// every sync.Map, and now and then reports a false race in encoding/json or reflect. It always reports one in this test.
func TestTheRaceDetectorSeesThatASyncMapSynchronises(t *testing.T) {
	var shared sync.Map
	go func() { shared.Store("key", new("value")) }()
	found, isStored := shared.Load("key")
	for !isStored {
		runtime.Gosched()
		found, isStored = shared.Load("key")
	}
	same(t, "the stored text", *found.(*string), "value")
}
