package call

import (
	"fmt"
	"runtime/debug"
)

// guard keeps a panic in one piece of work from costing the call the next.
func (c *call) guard(work func()) {
	defer c.recoverPanic()
	work()
}

// recoverPanic keeps a panic from costing the caller more than the modem.
func (c *call) recoverPanic() {
	fault := recover()
	if fault == nil {
		return
	}
	c.switchboard.Log.Error("panic in a call", "call", c.id, "panic", fault, "stack", string(debug.Stack()))
	c.loop.Post(panicked{fmt.Sprint(fault)})
}
