package simulation

import (
	"bytes"
	"regexp"
	"runtime"
	"testing/synctest"
	"time"
)

// These are the rules that in the end no dialog, port or goroutine is left.

// hasEndedItsLegs checks that the node sent BYE or CANCEL on each leg that it knew to be up when the call ended.
func hasEndedItsLegs(r *referee, c *call, rec *record) {
	if rec.State != "ended" {
		r.fail(nothingIsLeft, c, "the call is still %s", rec.State)
		return
	}
	const slack = 5 * time.Second
	ended := rec.Ended.Sub(r.world.began)
	for _, l := range r.world.legs {
		known := (l.books.answerArrived || l.books.ringArrived) && l.books.replacedAt <= ended
		outlived := !l.over || l.books.endedAt > ended+slack
		neverEnded := !l.books.nodeEnded && !l.pbx.usesTCP()
		if l.record == rec.ID && known && outlived && neverEnded {
			r.fail(nothingIsLeft, c, "%s outlived the call, and the node never ended it", l.name)
		}
	}
}

// usesTCP reports whether the PBX is reached by TCP. A BYE may then fail for want of a connection, which the referee would not see.
func (p *pbx) usesTCP() bool { return p != nil && p.tcp }

// noDialogIsLeft sends OPTIONS in each dialog that has ever been confirmed, and expects 481.
func noDialogIsLeft(r *referee, _ *audit) {
	w := r.world
	ask := func(c *call, d *dialog) {
		if d == nil || !d.confirmed {
			return
		}
		if d.agent.down {
			d.agent.start()
		}
		d.request("OPTIONS", body{}, func(res *message) {
			if res == nil || res.status() != 481 {
				r.fail(nothingIsLeft, c, "the node still knows a dialog with %s", d.agent.name)
			}
		})
	}
	for _, c := range w.calls {
		ask(c, c.dialog)
	}
	for _, l := range w.legs {
		ask(l.call(), l.dialog)
	}
	w.runFor(transactionLife + time.Second)
}

func noPortIsLeft(r *referee, shown *audit) {
	const sipSockets = 1
	calls := shown.metrics.count("calls_active")
	ports := shown.metrics.count("rtp_ports_in_use")
	sockets := r.world.network.OpenSockets()
	if calls != 0 || ports != 0 || sockets != sipSockets {
		r.fail(nothingIsLeft, nil, "the node has %d calls, %d pairs of ports and %d UDP sockets, want only the socket for SIP", calls, ports, sockets)
	}
}

func noGoroutineIsLeft(r *referee, _ *audit) {
	for _, a := range r.world.agents {
		a.stop() // The node has a goroutine for each open connection.
	}
	r.world.runFor(time.Second)
	if left := goroutinesOfThisBubble() - r.goroutines; left > 0 {
		r.fail(nothingIsLeft, nil, "the node has %d goroutines more than before its first call", left)
	}
}

var bubblePattern = regexp.MustCompile(`synctest bubble \d+\]`)

// goroutinesOfThisBubble counts the goroutines of the current synctest bubble, and not those of other runs in the same process.
func goroutinesOfThisBubble() int {
	synctest.Wait()
	stacks := make([]byte, 1<<20)
	for {
		if n := runtime.Stack(stacks, true); n < len(stacks) {
			return bytes.Count(stacks[:n], bubblePattern.Find(stacks[:n])) // The first stack is this goroutine's, so the first match names this bubble.
		}
		stacks = make([]byte, 2*len(stacks))
	}
}

// logHasNoErrors finds the panics that the node recovers from.
func logHasNoErrors(r *referee, _ *audit) {
	if errors := r.world.node.errors.String(); errors != "" {
		r.fail(nothingIsLeft, nil, "the log has errors: %.2000s", errors)
	}
}
