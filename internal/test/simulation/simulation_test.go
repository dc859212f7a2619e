package simulation

import (
	"flag"
	"fmt"
	"maps"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

var (
	seeds     = flag.Uint64("seeds", 0, "how many seeds to run; each makes about eight calls")
	firstSeed = flag.Uint64("first-seed", 1, "the seed to begin with")
	briefly   = flag.Bool("briefly", false, "leave out the ladders of failures")
)

// totals sum up the runs of several seeds. They are safe for concurrent use.
type totals struct {
	mu                 sync.Mutex
	seeds, calls, legs int
	flagged            int
	simulated          time.Duration
	longestWait        time.Duration
	excused            map[string]int
}

func (s *totals) add(w *world) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.seeds++
	s.calls += len(w.calls)
	s.legs += len(w.legs)
	s.simulated += w.now
	s.longestWait = max(s.longestWait, w.referee.longestWait)
	for _, c := range w.calls {
		if c.books.detail != nil && c.books.detail.endedFlagged() {
			s.flagged++
		}
	}
	for lie, n := range w.referee.excused {
		s.excused[lie] += n
	}
}

func (s *totals) String() string {
	text := fmt.Sprintf("%d seeds, %d calls, %d of them flagged, %d legs, %.1f simulated hours; the longest wait for a free person took %v",
		s.seeds, s.calls, s.flagged, s.legs, s.simulated.Hours(), s.longestWait)
	for _, lie := range slices.Sorted(maps.Keys(s.excused)) {
		text += fmt.Sprintf("\n%d calls ended unflagged by a lie that cannot be detected: %s", s.excused[lie], lie)
	}
	return text
}

// report fails the test for each violation, with the ladder of its call.
func (w *world) report(title string) {
	for _, v := range w.referee.violations {
		name := "the node"
		if v.call != nil {
			name = v.call.name
		}
		ladder := ""
		if !*briefly {
			ladder = w.ladderOf(v.call)
		}
		w.tb.Errorf("%s: rule %d, %s, at %v: %s\n%s", title, v.rule, name, v.at, v.text, ladder)
	}
}

func playSeed(t *testing.T, seed uint64, sum *totals) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, seed)
		w.draw()
		w.play()
		w.report(fmt.Sprint("seed ", seed))
		sum.add(w)
	})
}

// To run one seed again, pass -first-seed N -seeds 1.
func TestTheNode(t *testing.T) {
	sum := &totals{excused: map[string]int{}}
	t.Cleanup(func() { t.Log(sum) })
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			t.Parallel()
			playSeed(t, seed, sum)
		})
	}
}
