package handover

import (
	"cmp"
	"slices"
	"sync"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/telephony"
)

// Queue orders the callers of one node at the targets that are busy. The zero value is ready, and safe for concurrent use.
type Queue struct {
	mu      sync.Mutex
	targets map[string]*TargetQueue
	latest  event.QueueRank
}

// Join returns the machine for a call that begins now. Its rank is raised if that is needed to put it behind all earlier calls.
func (q *Queue) Join(rank event.QueueRank) *Machine {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.latest = max(q.latest+1, rank)
	return &Machine{state: Idle, arrival: q.latest, lastLeg: Caller}
}

// ForTarget returns the line of the target that has an address.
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
// while there are any, and then only the head may dial it.
//
// A caller who waits alone dials in its own rounds. When several wait, or the
// target seems to have become free, the head dials whatever else it is ringing.
type TargetQueue struct {
	mu          sync.Mutex
	openEntries int           // how many there are, listed or not
	listed      []*queueEntry // by rank
	head        *queueEntry   // the first that has not failed in this pass
	dialler     *queueEntry   // whose try has no verdict yet
	pass        uint64

	backOffs      int    // in a row
	pause         Frames // left, before the next try; the head's ticks count it
	falseRingTime Frames // see ring.go
	seemsFree     bool   // the target seems to be free
}

// queueEntry is one call's standing with one target. Other calls read rank and failedIn, under the line's lock.
type queueEntry struct {
	queue        *TargetQueue
	rank         event.QueueRank
	failedInPass uint64 // the pass in which its try failed, plus one

	inPlan         bool // its target is in the plan
	waiting        bool // it has found the target busy
	skipped        bool // by its round, so it is owed a try even if it comes to wait alone
	listed         bool
	legHasVanished bool   // a leg to it has, while it rang
	cooldown       Frames // left, before it may dial again outside its round
	timeout        Frames // of its last try
}

// verdict is what the end of a leg says about its target.
type verdict uint8

const (
	busy   verdict = iota
	freed          // it had taken the leg
	failed         // for a reason that may be this caller's alone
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

// open makes room for the place in its line.
func (p *queueEntry) open() {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	l.openEntries++
	l.listed = slices.Grow(l.listed, l.openEntries-len(l.listed))
	p.inPlan = true
}

// close gives the place up.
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
		p.setListed(false) // settle lists it again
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

// joinAfter waits in the line, whose first try comes after a pause unless others wait already.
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

// requestDial reports whether the call's round may dial the target. If not, the call waits in the line.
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
	if !wasHead && l.head == p { // the former head may not have counted this tick yet, and now never will
		l.pause = max(l.pause-elapsed, 0)
	}
	if l.contested() || l.dialler != nil {
		if l.backOffs == 0 {
			l.pause = 0 // only a reload began it, and that must not put off a try that is due
		}
		p.skipped = true
		return false
	}
	l.grantTurn(p)
	return true
}

// pollTurn counts the line's pause, and reports whether the call is to dial the target now, outside its round.
func (p *queueEntry) pollTurn(elapsed Frames, able bool) bool {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.head != p || l.dialler != nil {
		return false
	}
	l.pause = max(l.pause-elapsed, 0)
	due := l.seemsFree || l.pause == 0 && (l.contested() || p.skipped)
	if !due || !able || p.cooldown > 0 {
		return false
	}
	l.grantTurn(p)
	return true
}

// accepted takes a 18x or a 200. The target may have room for the next caller too.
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

// yieldTurn takes the news that the call's try may never get a verdict, so that the line need not wait for one.
func (p *queueEntry) yieldTurn() {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.dialler == p {
		l.dialler = nil
	}
}

// legEnded takes the verdict on one of the call's legs to the target. The call
// joins the line under the same lock, or a younger one could take what its leg has freed.
func (p *queueEntry) legEnded(v verdict, rang ring) {
	l := p.queue
	l.mu.Lock()
	defer l.mu.Unlock()
	if v == busy {
		l.falseRingTime = rang.falseRingTime()
		p.failedInPass = 0 // another of its legs may have failed, but the target has only been busy for this one
		l.findHead()
	}
	hadTurn := l.dialler == p && v != freed
	if hadTurn {
		l.dialler = nil
	}
	if v == failed && !l.contested() && p.listed {
		p.waiting = false // nothing says any more that the target is busy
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

func (l *TargetQueue) contested() bool {
	return len(l.listed) > 1 && l.listed[0].rank != l.listed[len(l.listed)-1].rank
}

func (l *TargetQueue) grantTurn(p *queueEntry) {
	l.dialler = p
	l.seemsFree = false
	p.skipped = false
}

func (l *TargetQueue) markFree() {
	l.seemsFree = true
	l.backOffs = 0
	l.pause = 0
	l.newPass()
}

func (l *TargetQueue) backOff() {
	l.backOffs++
	l.pause = pauseAfter(l.backOffs)
	l.newPass()
}

// passOver lets the next caller try, so that one whom the target will not take holds up no other.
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

func (l *TargetQueue) firstToTry() *queueEntry {
	for _, p := range l.listed {
		if p.failedInPass != l.pass+1 {
			return p
		}
	}
	return nil
}

// findHead begins no pause, and leaves none to a later caller: only a try may put off the next.
func (l *TargetQueue) findHead() {
	l.head = l.firstToTry()
	switch {
	case len(l.listed) == 0:
		l.backOffs = 0
		l.pause = 0
	case l.head == nil: // those that have not failed have left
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
