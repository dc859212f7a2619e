package e2e

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

var ranges atomic.Int32

// mediaPorts returns a range that no other test of this package has.
func mediaPorts(size int32) string {
	end := 20000 + ranges.Add(size)
	return fmt.Sprint(end-size, "-", end-1)
}

// ports hands out blocks of 16 for outside programs.
var ports sync.Mutex

func freeBlock(t *testing.T) int {
	ports.Lock()
	defer ports.Unlock()
	for first, size := 0, 0; ; {
		if port := testenv.FreePort(t); port != first+size {
			first, size = port, 0
		}
		size += 4
		if size == 16 {
			return first
		}
	}
}
