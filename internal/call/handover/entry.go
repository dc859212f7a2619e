package handover

import (
	"slices"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// queueEntry is the state of one call at one target. A call has an entry for each target of its plan,
// but the entry is listed in the target's queue only while the call waits for that target.
// Other calls use rank and failedInPass, under the queue's lock.
type queueEntry struct {
	queue        *TargetQueue
	rank         event.QueueRank
	failedInPass uint64 // one more than the TargetQueue.pass in which the call's try failed, or 0

	inPlan         bool   // the target is in the call's plan
	foundBusy      bool   // the call has found the target busy
	skipped        bool   // the call's round had to skip the target, so a try is due even if no other caller is left in the queue
	listed         bool   // the entry is in queue.listed
	legHasVanished bool   // a 481 has already ended a ringing leg to the target
	cooldown       Frames // the time left before the call may dial the target outside its round
	timeout        Frames // the response timeout of the last try
}

// effectOnTarget is what the end of a leg says about its target.
type effectOnTarget uint8

const (
	busy   effectOnTarget = iota // the target has said busy
	freed                        // the target had accepted the leg, and may now have room for another
	failed                       // the leg failed for a reason that may concern only this caller
)

func effectOnTargetOf(reached phase, status telephony.Status) effectOnTarget {
	switch {
	case status.Busy():
		return busy
	case reached >= alerting:
		return freed
	}
	return failed
}

// open puts the entry into use. It makes room in the queue, so that listing the entry does not allocate.
func (e *queueEntry) open() {
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	q.openEntries++
	q.listed = slices.Grow(q.listed, q.openEntries-len(q.listed))
	e.inPlan = true
}

// close takes the entry out of use, and out of the queue.
func (e *queueEntry) close() {
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	q.openEntries--
	q.unlist(e)
	e.inPlan = false
	e.foundBusy = false
	e.timeout = 0
}

func (e *queueEntry) setRank(r event.QueueRank) {
	if r != e.rank {
		e.setListed(false) // updateEntries lists the entry again, at its new rank.
		e.rank = r
	}
}

func (e *queueEntry) setListed(listed bool) {
	if listed == e.listed {
		return
	}
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if listed {
		q.list(e)
	} else {
		q.unlist(e)
	}
}

// joinAfter lists the entry. If no other caller waits, the queue's first try comes after the given pause.
func (e *queueEntry) joinAfter(pause Frames) {
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if len(q.listed) == 0 {
		q.pause = pause
		q.seemsFree = false
	}
	e.foundBusy = true
	q.list(e)
}

// requestDial reports whether the call's round may dial the target now. If it may not, the call waits in the queue.
func (e *queueEntry) requestDial(elapsed Frames) bool {
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	wasHead := q.head == e
	if !e.listed {
		if len(q.listed) == 0 { // Rule: A new caller queues behind those who wait.
			q.seemsFree = false
			return true
		}
		q.list(e)
	}
	e.foundBusy = true
	// The head's ticks count the pause down. The former head may not have counted this tick yet, and now it never will.
	if !wasHead && q.head == e {
		q.pause = max(q.pause-elapsed, 0)
	}
	if q.contested() || q.dialler != nil {
		if q.backOffs == 0 {
			q.pause = 0 // Only a reload began this pause, and a reload must not delay a try that is due.
		}
		e.skipped = true
		return false
	}
	q.grantTurn(e)
	return true
}

// pollTurn reports whether the call is to dial the target now, outside its round.
// If the call is the head of the queue, pollTurn also counts the queue's pause down.
func (e *queueEntry) pollTurn(elapsed Frames, mayDial bool) bool {
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.head != e || q.dialler != nil {
		return false
	}
	q.pause = max(q.pause-elapsed, 0)
	due := q.seemsFree || q.pause == 0 && (q.contested() || e.skipped)
	if !due || !mayDial || e.cooldown > 0 {
		return false
	}
	q.grantTurn(e)
	return true
}

// accepted handles a 18x or a 200 from the target. The target may have room for the next caller too.
func (e *queueEntry) accepted() {
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	q.falseRingTime = 0
	e.foundBusy = false
	q.unlist(e)
	if q.dialler == e {
		q.dialler = nil
	}
	if len(q.listed) > 0 {
		q.markFree() // Rule: After a 18x or a 200, the next caller tries at once.
	}
}

// yieldTurn lets the queue go on without a verdict on the call's try, as that verdict may never come.
func (e *queueEntry) yieldTurn() {
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.dialler == e {
		q.dialler = nil
	}
}

// legEnded handles the verdict on one of the call's legs to the target. If the call must wait, it joins
// the queue under the same lock. Otherwise a younger call could take the target that this leg has freed.
func (e *queueEntry) legEnded(v effectOnTarget, rang ring) {
	q := e.queue
	q.mu.Lock()
	defer q.mu.Unlock()
	if v == busy {
		q.falseRingTime = rang.falseRingTime()
		e.failedInPass = 0 // Another leg of the call may have failed, but for this leg the target was only busy.
		q.findHead()
	}
	hadTurn := q.dialler == e && v != freed
	if hadTurn {
		q.dialler = nil
	}
	if v == failed && !q.contested() && e.listed {
		e.foundBusy = false // Nothing shows any more that the target is busy.
		q.unlist(e)
	}
	othersWait := len(q.listed) > 0 // Rule: A caller who has lost an operator keeps the rank of the call.
	if e.inPlan && (v == busy || othersWait) {
		e.foundBusy = true
		q.list(e)
	}
	switch {
	case v == freed: // Rule: When a leg ends, the head of the queue tries within 1 s.
		q.markFree()
	case v == busy && (hadTurn || q.backOffs == 0):
		q.backOff()
	case v == failed && hadTurn && e.listed:
		q.passOver(e)
	}
}
