package handover

import (
	"cmp"
	"slices"
	"sync"

	"example.com/psap-sip/internal/event"
)

// Queues orders the callers of one node at the targets that are busy. It has a TargetQueue for each target.
// The zero value is ready for use, and it is safe for concurrent use.
type Queues struct {
	mu      sync.Mutex
	targets map[string]*TargetQueue // by address
	latest  event.QueueRank         // the rank of the call that joined last
}

// Join returns the machine for a call that begins now. If necessary, Join raises the rank to put the call behind all earlier calls.
func (q *Queues) Join(rank event.QueueRank) *Machine {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.latest = max(q.latest+1, rank)
	return &Machine{state: Idle, arrival: q.latest, lastLeg: Caller}
}

// ForTarget returns the queue of the target with the given address.
func (q *Queues) ForTarget(address string) *TargetQueue {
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

// contested reports whether more than one call waits. A call whose plan has the target twice has two entries of one rank.
func (q *TargetQueue) contested() bool {
	return len(q.listed) > 1 && q.listed[0].rank != q.listed[len(q.listed)-1].rank
}

func (q *TargetQueue) grantTurn(e *queueEntry) {
	q.dialler = e
	q.seemsFree = false
	e.skipped = false
}

// markFree lets the first caller dial at once.
func (q *TargetQueue) markFree() {
	q.seemsFree = true
	q.backOffs = 0
	q.pause = 0
	q.newPass()
}

// backOff begins a pause before the next try, and a new pass.
func (q *TargetQueue) backOff() {
	q.backOffs++
	q.pause = pauseAfter(q.backOffs)
	q.newPass()
}

// passOver lets the next caller try, so that a caller whom the target rejects does not delay the others.
func (q *TargetQueue) passOver(e *queueEntry) {
	e.failedInPass = q.pass + 1
	if q.firstToTry() == nil { // Rule: A caller whom the target rejects delays no other caller.
		q.backOff()
	}
	q.findHead()
}

func (q *TargetQueue) newPass() {
	q.pass++
	q.findHead()
}

// firstToTry returns the first listed entry that has not failed in this pass, or nil.
func (q *TargetQueue) firstToTry() *queueEntry {
	for _, e := range q.listed {
		if e.failedInPass != q.pass+1 {
			return e
		}
	}
	return nil
}

// findHead updates the head after a change. Only a try may delay the next try. So findHead never begins a pause,
// and it clears the pause of an empty queue, which would otherwise delay a later caller.
func (q *TargetQueue) findHead() {
	q.head = q.firstToTry()
	switch {
	case len(q.listed) == 0:
		q.backOffs = 0
		q.pause = 0
	case q.head == nil: // All callers who had not failed have left.
		q.newPass()
	}
}

func (q *TargetQueue) list(e *queueEntry) {
	if e.listed {
		return
	}
	at, _ := slices.BinarySearchFunc(q.listed, e.rank, func(other *queueEntry, r event.QueueRank) int {
		return cmp.Compare(other.rank, r) // Rule: The caller who has waited longest is first.
	})
	q.listed = slices.Insert(q.listed, at, e)
	e.listed = true
	q.findHead()
}

func (q *TargetQueue) unlist(e *queueEntry) {
	if !e.listed {
		return
	}
	at := slices.Index(q.listed, e)
	q.listed = slices.Delete(q.listed, at, at+1)
	e.listed = false
	e.failedInPass = 0
	q.findHead()
}
