package e2e

import (
	"fmt"
	"sync"
	"sync/atomic"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

var mediaPortsTaken atomic.Int32

// mediaPorts returns a range of RTP ports that no other test of this package has.
func mediaPorts(size int32) string {
	end := 20000 + mediaPortsTaken.Add(size)
	return fmt.Sprint(end-size, "-", end-1)
}

// portBlockMu keeps two searches for a block from taking ports in turn.
var portBlockMu sync.Mutex

// freePortBlock returns the first of 16 consecutive free ports, for an outside program.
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
