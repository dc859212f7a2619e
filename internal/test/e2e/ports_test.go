package e2e

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

var mediaPortsTaken atomic.Int32

// mediaPorts returns a range that no other test of this package has.
func mediaPorts(size int32) string {
	end := 20000 + mediaPortsTaken.Add(size)
	return fmt.Sprint(end-size, "-", end-1)
}

// portBlockMu hands out blocks of 16 for outside programs.
var portBlockMu sync.Mutex

func freePortBlock(t *testing.T) int {
	portBlockMu.Lock()
	defer portBlockMu.Unlock()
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
