package simulation

import (
	"flag"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

var (
	seeds     = flag.Uint64("seeds", 40, "how many seeds to run; each makes about ten calls")
	firstSeed = flag.Uint64("first-seed", 1, "the seed to begin with")
	briefly   = flag.Bool("briefly", false, "leave out the ladders of failures")
)

// totals sums up the runs of several seeds. Its add method is safe for concurrent use.
type totals struct {
	mu                 sync.Mutex
	seeds, calls, legs int
	flagged            int
	parties, tookOver  int
	holds              int
	withCalls          time.Duration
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
	s.withCalls += w.referee.withCalls
	s.longestWait = max(s.longestWait, w.referee.longestWait)
	for _, c := range w.calls {
		if rec := c.books.detail; rec != nil {
			s.addRecord(rec)
		}
	}
	for lie, n := range w.referee.excused {
		s.excused[lie] += n
	}
}

func (s *totals) addRecord(rec *record) {
	if rec.endedFlagged() {
		s.flagged++
	}
	s.parties += len(rec.eventsOf("party_ringing"))
	s.holds += len(rec.eventsOf("parked"))
	for _, e := range rec.eventsOf("operator_connected") {
		if e.Party != "" {
			s.tookOver++
		}
	}
}

func (s *totals) String() string {
	text := fmt.Sprintf("%d seeds, %d calls, %d of them flagged, %d legs, %.2f simulated hours, %.2f of them with a call; the longest wait for a free person took %v",
		s.seeds, s.calls, s.flagged, s.legs, s.simulated.Hours(), s.withCalls.Hours(), s.longestWait)
	text += fmt.Sprintf("\n%d parties were added, %d of them took the caller over, and callers were parked %d times", s.parties, s.tookOver, s.holds)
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
		w.drawCast()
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

func TestTheManualListsTheLiesThatTheRefereeExcuses(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/calls.md")
	testenv.Check(t, err)
	_, section, _ := strings.Cut(string(manual), "### What we cannot detect")
	section, _, _ = strings.Cut(section, "\n#")
	var listed, excused []string
	for line := range strings.Lines(section) {
		if item, ok := strings.CutPrefix(line, "- **"); ok {
			words, _, _ := strings.Cut(item, ".**")
			listed = append(listed, words)
		}
	}
	for _, lie := range lies {
		excused = append(excused, lie.words)
	}
	if !slices.Equal(listed, excused) {
		t.Errorf("the manual lists %q, and the referee excuses %q", listed, excused)
	}
}
