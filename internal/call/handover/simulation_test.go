package handover_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"runtime"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/pushpull"
)

// The simulation has four parts. This file runs a seed. peers_test.go plays the callers and the PBXs.
// input_test.go passes their inputs to the machine. referee_test.go and invariants_test.go judge each
// step from the inputs and the actions alone, without a look inside the machine.
//
// A run begins with the storm, in which anything may happen. Then comes the calm, in which one target is healthy.

var (
	seeds     = flag.Uint64("seeds", 4000, "how many seeds the simulation runs")
	firstSeed = flag.Uint64("first-seed", 1, "the seed to begin with")
)

type frames = handover.Frames

const second frames = 50

func TestSimulation(t *testing.T) {
	var mu sync.Mutex
	var total tally
	var taken atomic.Uint64
	var workers sync.WaitGroup
	for range runtime.GOMAXPROCS(0) {
		workers.Go(func() {
			for !t.Failed() {
				n := taken.Add(1)
				if n > *seeds {
					return
				}
				seed := *firstSeed + n - 1
				w := simulate(seed, false)
				if w.violation != "" {
					t.Errorf("seed %d: %s\n%s", seed, w.violation, simulate(seed, true).lastTrace())
				}
				mu.Lock()
				total.add(w.tally)
				mu.Unlock()
			}
		})
	}
	workers.Wait()
	t.Logf("%d seeds: %v", *seeds, total)
}

func TestASeedAlwaysGivesTheSameTrace(t *testing.T) {
	first, again := simulate(7, true), simulate(7, true)
	if len(first.trace) == 0 || strings.Join(first.trace, "\n") != strings.Join(again.trace, "\n") {
		t.Errorf("first:\n%s\nagain:\n%s", first.lastTrace(), again.lastTrace())
	}
}

// tally is what a run has covered.
type tally struct {
	calls, legs, steps int
	simulated          time.Duration
	slowest            float64 // the longest wait in the calm, as a share of its bound
}

func (t *tally) add(other tally) {
	t.calls += other.calls
	t.legs += other.legs
	t.steps += other.steps
	t.simulated += other.simulated
	t.slowest = max(t.slowest, other.slowest)
}

func (t tally) String() string {
	return fmt.Sprintf("%d calls, %d legs, %d steps, %.0f simulated hours; the longest wait took %.0f%% of its bound",
		t.calls, t.legs, t.steps, t.simulated.Hours(), 100*t.slowest)
}

// world is one node with its callers and targets. The storm lasts until calmAt.
type world struct {
	*rand.Rand
	tally
	queue handover.Queues
	pbxs  []*pbx
	calls []*call

	ringTimeout, queueTimeout frames
	now, tick, longestTick    frames
	calmAt                    frames
	healthy                   *pbx // nil before the calm

	violation string
	tracing   bool
	trace     []string
}

func simulate(seed uint64, tracing bool) *world {
	w := &world{Rand: rand.New(rand.NewPCG(seed, 112)), tracing: tracing}
	w.longestTick = pick[frames](w, 4, 10, 10, 25, 25, 25)
	w.ringTimeout = pick(w, second, 3*second, 10*second, 30*second, 45*second)
	w.queueTimeout = pick(w, 5*second, 40*second, 600*second)
	w.calmAt = w.upTo(120 * second)
	for i := range 1 + w.IntN(3) {
		w.pbxs = append(w.pbxs, w.newPBX(i))
	}
	for i := range pick(w, 1, 1, 2, 3, 6) {
		w.calls = append(w.calls, w.newCall(i))
	}
	for w.violation == "" && !w.served() {
		w.advance()
	}
	for _, c := range w.calls {
		c.shutDown()
	}
	w.tally.calls = len(w.calls)
	w.simulated = time.Duration(w.now) * time.Second / time.Duration(pushpull.FramesIn(time.Second))
	return w
}

func (w *world) advance() {
	w.tick = 1 + w.upTo(w.longestTick-1)
	w.now += w.tick
	w.Shuffle(len(w.calls), func(i, j int) { w.calls[i], w.calls[j] = w.calls[j], w.calls[i] })
	for _, c := range w.calls {
		c.passTime()
	}
	if w.healthy == nil && w.now >= w.calmAt {
		w.calmDown()
	}
	for _, p := range w.pbxs {
		p.live()
	}
	for _, c := range w.calls {
		c.live()
	}
	w.checkProgress()
}

// served reports whether the calm has brought each caller to a person or to the end.
func (w *world) served() bool {
	for _, c := range w.calls {
		if !c.served {
			return false
		}
	}
	return w.healthy != nil
}

func pick[T any](w *world, options ...T) T { return options[w.IntN(len(options))] }

func (w *world) upTo(limit frames) frames { return frames(w.IntN(int(limit) + 1)) }

func (w *world) oneIn(n int) bool { return w.IntN(n) == 0 }

// every reports whether a random event with the given mean interval happens in this tick.
func (w *world) every(interval frames) bool { return w.upTo(interval) < w.tick }

func (w *world) violate(format string, args ...any) {
	if w.violation == "" {
		w.violation = fmt.Sprintf(format, args...)
		w.log("VIOLATION")
		w.tracing = false
	}
}

func (w *world) log(format string, args ...any) {
	if w.tracing {
		w.trace = append(w.trace, fmt.Sprintf("%7.2f s  ", float64(w.now)/float64(second))+fmt.Sprintf(format, args...))
	}
}

func (w *world) lastTrace() string {
	const lines = 40
	setting := fmt.Sprintf("ring timeout %d s, queue timeout %d s, %v\n", w.ringTimeout/second, w.queueTimeout/second, w.pbxs)
	return setting + strings.Join(w.trace[max(len(w.trace)-lines, 0):], "\n")
}
