package handover

import (
	"cmp"
	"slices"
	"sync"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// Queue orders the callers of one node at the targets that are busy. It has a TargetQueue for each target.
// The zero value is ready for use, and a Queue is safe for concurrent use.
type Queue struct {
	mu      sync.Mutex
	targets map[string]*TargetQueue // by address
	latest  event.QueueRank         // the rank of the call that joined last
}

// Join returns the machine for a call that begins now. If necessary, Join raises the rank to put the call behind all earlier calls.
func (q *Queue) Join(rank event.QueueRank) *Machine {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.latest = max(q.latest+1, rank)
	return &Machine{state: Idle, arrival: q.latest, lastLeg: Caller}
}

// ForTarget returns the queue of the target with the given address.
func (q *Queue) ForTarget(address string) *TargetQueue {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.targets == nil {
		q.targets = map[string]*TargetQueue{}
	}
	if q.targets[address] == nil {
		q.targets[address] = new(TargetQueue)
	}
	return q.targets[address]
}

// TargetQueue is the callers who wait for one target. The target counts as busy
// while any caller waits, and only the head of the queue may then dial it.
//
// A caller who waits alone dials the target in its own rounds. When several callers wait, or the
// target seems to have become free, the head dials outside its round, even while it rings another target.
//
// If the head's try fails for a reason other than busy, the next caller becomes the head.
// A pass is one such walk down the queue. A new pass begins at the front when the target has said busy,
// when it seems to be free, or when every caller has failed.
type TargetQueue struct {
	mu          sync.Mutex
	openEntries int           // listed or not; listed has room for them all
	listed      []*queueEntry // the callers who wait, by rank
	head        *queueEntry   // the first listed entry that has not failed in this pass
	dialler     *queueEntry   // the entry whose try has no verdict yet, or nil
	pass        uint64        // the number of the current pass

	backOffs      int    // in a row; each makes the pause longer
	pause         Frames // the time left before the next try; the head's ticks count it down
	falseRingTime Frames // for how long a 18x of the target is not believed; see ring.go
	seemsFree     bool   // the head is to dial at once
}

// queueEntry is the state of one call at one target. A call has an entry for each target of its plan,
// but the entry is listed in the target's queue only while the call waits for that target.
// Other calls use rank and failedInPass, under the queue's lock.
type queueEntry struct {
	queue        *TargetQueue
	rank         event.QueueRank
	failedInPass uint64 // one more than the number of the pass in which its try failed, or 0

	inPlan         bool   // the target is in the call's plan
	waiting        bool   // the call has found the target busy
	skipped        bool   // the call's round had to skip the target, so a try is due even if the call comes to wait alone
	listed         bool   // the entry is in queue.listed
	legHasVanished bool   // a 481 has already ended a ringing leg to the target
	cooldown       Frames // the time left before the call may dial the target outside its round
	timeout        Frames // the response timeout of the last try
}

// verdict is what the end of a leg says about its target.
type verdict uint8

const (
	busy   verdict = iota // the target has said busy
	freed                 // the target had accepted the leg, and may now have room for another
	failed                // the leg failed for a reason that may concern only this caller
)

func verdictOf(reached phase, status telephony.Status) verdict {
	switch {
	case status.Busy():
		return busy
	case reached >= alerting:
		return freed
	}
	return failed
}

// open puts the entry into use. It makes room in the queue, so that listing the entry does not allocate.
func (p *queueEntry) open() {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	l.openEntries++
	l.listed = slices.Grow(l.listed, l.openEntries-len(l.listed))
	p.inPlan = true
}

// close takes the entry out of use, and out of the queue.
func (p *queueEntry) close() {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	l.openEntries--
	l.unlist(p)
	p.inPlan = false
	p.waiting = false
	p.timeout = 0
}

func (p *queueEntry) setRank(r event.QueueRank) {
	if r != p.rank {
		p.setListed(false) // updateEntries lists the entry again, at its new rank.
		p.rank = r
	}
}

func (p *queueEntry) setListed(listed bool) {
	if listed == p.listed {
		return
	}
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	if listed {
		l.list(p)
	} else {
		l.unlist(p)
	}
}

// joinAfter lists the entry. If no other caller waits, the queue's first try comes after the given pause.
func (p *queueEntry) joinAfter(pause Frames) {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	if len(l.listed) == 0 {
		l.pause = pause
		l.seemsFree = false
	}
	p.waiting = true
	l.list(p)
}

// requestDial reports whether the call's round may dial the target now. If it may not, the call waits in the queue.
func (p *queueEntry) requestDial(elapsed Frames) bool {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	wasHead := l.head == p
	if !p.listed {
		if len(l.listed) == 0 { // Rule: A new caller queues behind those who wait.
			l.seemsFree = false
			return true
		}
		l.list(p)
	}
	p.waiting = true
	// The head's ticks count the pause down. The former head may not have counted this tick yet, and now it never will.
	if !wasHead && l.head == p {
		l.pause = max(l.pause-elapsed, 0)
	}
	if l.contested() || l.dialler != nil {
		if l.backOffs == 0 {
			l.pause = 0 // Only a reload began this pause, and a reload must not delay a try that is due.
		}
		p.skipped = true
		return false
	}
	l.grantTurn(p)
	return true
}

// pollTurn reports whether the call is to dial the target now, outside its round.
// If the call is the head of the queue, pollTurn also counts the queue's pause down.
func (p *queueEntry) pollTurn(elapsed Frames, mayDial bool) bool {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.head != p || l.dialler != nil {
		return false
	}
	l.pause = max(l.pause-elapsed, 0)
	due := l.seemsFree || l.pause == 0 && (l.contested() || p.skipped)
	if !due || !mayDial || p.cooldown > 0 {
		return false
	}
	l.grantTurn(p)
	return true
}

// accepted handles a 18x or a 200 from the target. The target may have room for the next caller too.
func (p *queueEntry) accepted() {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	l.falseRingTime = 0
	p.waiting = false
	l.unlist(p)
	if l.dialler == p {
		l.dialler = nil
	}
	if len(l.listed) > 0 {
		l.markFree() // Rule: After a 18x or a 200, the next caller tries at once.
	}
}

// yieldTurn lets the queue go on without a verdict on the call's try, as that verdict may never come.
func (p *queueEntry) yieldTurn() {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.dialler == p {
		l.dialler = nil
	}
}

// legEnded handles the verdict on one of the call's legs to the target. If the call must wait, it joins
// the queue under the same lock. Otherwise a younger call could take the target that this leg has freed.
func (p *queueEntry) legEnded(v verdict, rang ring) {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	if v == busy {
		l.falseRingTime = rang.falseRingTime()
		p.failedInPass = 0 // Another leg of the call may have failed, but for this leg the target was only busy.
		l.findHead()
	}
	hadTurn := l.dialler == p && v != freed
	if hadTurn {
		l.dialler = nil
	}
	if v == failed && !l.contested() && p.listed {
		p.waiting = false // Nothing shows any more that the target is busy.
		l.unlist(p)
	}
	othersWait := len(l.listed) > 0 // Rule: A caller who has lost an operator keeps the rank of the call.
	if p.inPlan && (v == busy || othersWait) {
		p.waiting = true
		l.list(p)
	}
	switch {
	case v == freed: // Rule: When a leg ends, the head of the queue tries within 1 s.
		l.markFree()
	case v == busy && (hadTurn || l.backOffs == 0):
		l.backOff()
	case v == failed && hadTurn && p.listed:
		l.passOver(p)
	}
}

// contested reports whether more than one call waits. A call whose plan has the target twice has two entries of one rank.
func (l *TargetQueue) contested() bool {
	return len(l.listed) > 1 && l.listed[0].rank != l.listed[len(l.listed)-1].rank
}

func (l *TargetQueue) grantTurn(p *queueEntry) {
	l.dialler = p
	l.seemsFree = false
	p.skipped = false
}

// markFree lets the first caller dial at once.
func (l *TargetQueue) markFree() {
	l.seemsFree = true
	l.backOffs = 0
	l.pause = 0
	l.newPass()
}

// backOff begins a pause before the next try, and a new pass.
func (l *TargetQueue) backOff() {
	l.backOffs++
	l.pause = pauseAfter(l.backOffs)
	l.newPass()
}

// passOver lets the next caller try, so that a caller whom the target rejects does not delay the others.
func (l *TargetQueue) passOver(p *queueEntry) {
	p.failedInPass = l.pass + 1
	if l.firstToTry() == nil { // Rule: A caller whom the target rejects delays no other caller.
		l.backOff()
	}
	l.findHead()
}

func (l *TargetQueue) newPass() {
	l.pass++
	l.findHead()
}

// firstToTry returns the first listed entry that has not failed in this pass, or nil.
func (l *TargetQueue) firstToTry() *queueEntry {
	for _, p := range l.listed {
		if p.failedInPass != l.pass+1 {
			return p
		}
	}
	return nil
}

// findHead updates the head after a change. Only a try may delay the next try. So findHead never begins a pause,
// and it clears the pause of an empty queue, which would otherwise delay a later caller.
func (l *TargetQueue) findHead() {
	l.head = l.firstToTry()
	switch {
	case len(l.listed) == 0:
		l.backOffs = 0
		l.pause = 0
	case l.head == nil: // All callers who had not failed have left.
		l.newPass()
	}
}

func (l *TargetQueue) list(p *queueEntry) {
	if p.listed {
		return
	}
	at, _ := slices.BinarySearchFunc(l.listed, p.rank, func(other *queueEntry, r event.QueueRank) int {
		return cmp.Compare(other.rank, r) // Rule: The caller who has waited longest is first.
	})
	l.listed = slices.Insert(l.listed, at, p)
	p.listed = true
	l.findHead()
}

func (l *TargetQueue) unlist(p *queueEntry) {
	if !p.listed {
		return
	}
	at := slices.Index(l.listed, p)
	l.listed = slices.Delete(l.listed, at, at+1)
	p.listed = false
	p.failedInPass = 0
	l.findHead()
}
