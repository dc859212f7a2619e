package simulation

import (
	"net/http"
	"slices"
	"time"

	"example.com/psap-sip/modem"
)

// centreTraits set up the centre before the node starts.
var centreTraits = []func(*world){pullsTheMSD, ringsBriefly, ringsForTenMinutes, takesFewCalls, staffsTheConsole, correctsOurGuesses, hasAnAnnouncement}

// interventions are what the centre does at any moment.
var interventions = []func(*world){requestsAnMSD, clearsACallDown, callsBack, reloads, restartsAPBX}

// linkTraits are what the network does between one party and the node. Each direction is impaired separately.
var linkTraits = []func(*world, *link){losesPackets, doublesPackets, delaysPackets, reordersPackets, isCutForAWhile}

func pullsTheMSD(w *world) { w.settings.mode = "pull" }

func ringsBriefly(w *world) { w.settings.ringTimeout = 6 * time.Second }

func ringsForTenMinutes(w *world) { w.settings.ringTimeout = 10 * time.Minute }

func hasAnAnnouncement(w *world) { w.settings.announces = true }

func takesFewCalls(w *world) { w.settings.maxCalls = 4 }

func staffsTheConsole(w *world) { w.console.staff(1 + w.random.IntN(2)) }

func correctsOurGuesses(w *world) {
	w.settings.dialect = dialect{
		lowBitFirst: w.chance(0.5),
		push:        oneOf(w, modem.Push, modem.Start, modem.Nack, modem.Ack),
		acks:        oneOf(w, 3, 5, 10),
	}
}

// postAction asks the API for an action in a call.
func (w *world) postAction(c *call, action string) reply {
	r := w.node.post("/v1/calls/"+string(c.books.record)+"/"+action, "")
	c.note("the API is asked to %s: %d", action, r.status)
	return r
}

// someCall returns a call whose record is known and that meets a condition, or nil.
func (w *world) someCall(is func(*call) bool) *call {
	calls := slices.DeleteFunc(slices.Clone(w.calls), func(c *call) bool { return c.books.record == "" || !is(c) })
	if len(calls) == 0 {
		return nil
	}
	return oneOf(w, calls...)
}

func requestsAnMSD(w *world) {
	if c := w.someCall((*call).isUp); c != nil {
		w.postAction(c, "request-msd")
	}
}

func clearsACallDown(w *world) {
	if c := w.someCall((*call).isUp); c != nil {
		c.clearDown()
	}
}

func (c *call) clearDown() {
	if c.world.postAction(c, "clear-down").status == http.StatusAccepted {
		c.books.noteEnding()
		c.books.clearedDown = true
	}
}

func callsBack(w *world) {
	isIdle := func(c *call) bool {
		return !slices.ContainsFunc(w.calls, func(other *call) bool { return other.vehicle == c.vehicle && other.isUp() })
	}
	earlier := w.someCall(isIdle)
	if earlier == nil {
		return
	}
	if c := w.callBack(earlier); c != nil {
		apply(c, some(w, 0.4, []func(*call){hangsUp, trunkFails}))
	}
}

// callBack asks the node to call a vehicle back. It returns the new call, or nil if the node refuses.
func (w *world) callBack(earlier *call) *call {
	r := w.postAction(earlier, "call-back")
	if r.status != http.StatusAccepted {
		return nil
	}
	type accepted struct {
		Call recordID `json:"call"`
	}
	earlier.vehicle.redials = 0
	c := w.newCall(earlier.vehicle)
	c.callBackOf = earlier
	w.referee.learnRecord(c, decode[accepted](w.tb, r.body).Call)
	return c
}

func reloads(w *world) {
	w.settings.targets = w.someTargets()
	w.settings.routed = w.someTargets()
	w.node.reload()
}

func restartsAPBX(w *world) { oneOf(w, w.pbxs...).restart(w.upTo(30 * time.Second)) }

// somePaths applies a change to a random subset of a link's paths.
func (w *world) somePaths(l *link, change func(*path)) {
	for _, p := range some(w, 0.5, l.paths()) {
		change(p)
	}
}

func losesPackets(w *world, l *link) {
	w.somePaths(l, func(p *path) { p.loss = oneOf(w, 0.02, 0.1, 0.3) })
}

func doublesPackets(w *world, l *link) { w.somePaths(l, func(p *path) { p.doubling = 0.1 }) }

func delaysPackets(w *world, l *link) {
	w.somePaths(l, func(p *path) { p.delay = w.upTo(time.Second) })
}

func reordersPackets(w *world, l *link) {
	w.somePaths(l, func(p *path) { p.jitter = oneOf(w, 3*step, 10*step) })
}

func isCutForAWhile(w *world, l *link) {
	paths := some(w, 0.6, l.paths())
	length := w.upTo(50 * time.Second)
	w.after(w.upTo(time.Minute), func() {
		for _, p := range paths {
			if !w.calm {
				p.cutUntil = min(w.now+length, calmAfter)
			}
		}
	})
}
