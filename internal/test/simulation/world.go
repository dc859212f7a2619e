// Package simulation runs the real node on a network in memory, in simulated time, and judges it from outside.
//
// A seed draws a cast (cast.go): the settings, and the behaviours of vehicles, people, PBXs and the network.
// They all speak SIP, RTP and HTTP to the node. After two minutes the calm begins: everything is healthy,
// and one person is free. The referee (referee.go) watches the packets, keeps its books on each call and leg
// (books*.go), and reads the records. Its rules are in rules_*.go. A failure prints the call's ladder diagram (ladder.go).
//
// An occupant is the human in a vehicle. A person is a human operator. Each speaks with a tone of their own (sound.go),
// which the referee also finds in a mix (chord.go). A party is somebody whom an operator has added to a call (directory.go).
//
// To add a behaviour, write one function in a file traits_*.go, and list it at the top of that file.
// To add a rule, write one function in a file rules_*.go, and list it in referee.go.
package simulation

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/media"
)

const (
	// step is the world's unit of time. In each step, every phone sends one frame.
	step = media.FrameDuration
	// calmAfter is when the calm begins, and all trouble ends.
	calmAfter = 2 * time.Minute
	// runLimit is when a run is given up because its calls do not end.
	runLimit = calmAfter + 10*time.Minute
)

// world is everything outside the node. One goroutine runs it.
type world struct {
	tb     testing.TB
	random *rand.Rand
	began  time.Time
	now    time.Duration
	agenda map[time.Duration][]func() // what is scheduled, by its time
	calm   bool

	network *memnet.Network
	outbox  []memnet.Datagram // what the node has sent in the last step
	agents  []*agent
	phones  []*phone
	ports   map[netip.AddrPort]func(packet []byte) // the world's UDP sockets
	serial  int                                    // the last number that was used for a tag, a branch or a port

	cast     cast
	settings settings
	node     *node
	trunk    *agent // receives the call-backs
	pbxs     []*pbx // the targets
	// directory is nil in a world whose operators add no parties, and park nobody.
	directory *directory
	console   *console
	vehicles  []*vehicle
	calls     []*call
	legs      []*leg
	voices    voices
	referee   *referee
}

// newWorld returns a world without people or a node. It must be called inside a synctest bubble.
func newWorld(tb testing.TB, seed uint64) *world {
	w := &world{
		tb:       tb,
		random:   rand.New(rand.NewPCG(seed, 0)),
		began:    time.Now(),
		agenda:   map[time.Duration][]func(){},
		network:  memnet.New(nodeHost),
		ports:    map[netip.AddrPort]func([]byte){},
		settings: defaultSettings(),
		voices:   newVoices(),
	}
	w.referee = newReferee(w)
	w.trunk = w.newAgent("trunk", netip.AddrPortFrom(trunkHost, sipPort), new(link))
	w.trunk.invited = w.takeCallBack
	w.console = &console{world: w}
	return w
}

// play runs the cast's calls to their end, and has the referee judge them.
func (w *world) play() {
	w.start()
	w.cast.schedule(w)
	w.runFor(calmAfter)
	w.calmDown()
	w.finish()
}

// start starts the node with the present settings.
func (w *world) start() {
	w.node = startNode(w)
	w.referee.begin()
}

// calmDown heals the network and everybody on it, and leaves one person to take the callers.
func (w *world) calmDown() {
	w.calm = true
	w.note(nil, "all is healthy from now on")
	w.trunk.link.heal()
	for _, p := range slices.Concat(w.pbxs, w.directory.all()) {
		p.calmDown()
	}
	for _, c := range w.calls {
		c.calmDown()
	}
	for _, l := range w.legs {
		l.calmDown()
	}
	w.leaveOnePerson()
}

// finish lets the calls end, has the referee read the records, and stops the node.
func (w *world) finish() {
	for w.now < runLimit && slices.ContainsFunc(w.calls, (*call).isUp) {
		w.runFor(time.Second)
	}
	w.runFor(memnet.DrainTime)
	w.referee.conclude()
	w.node.stop()
	for _, a := range w.agents {
		a.stop()
	}
	time.Sleep(memnet.DrainTime) // A goroutine that is still there afterwards fails the synctest bubble.
}

func (w *world) runFor(d time.Duration) {
	for end := w.now + d; w.now < end; {
		w.advance()
	}
}

// advance lets the node work for one step, and then the world.
func (w *world) advance() {
	w.now += step
	time.Sleep(time.Until(w.began.Add(w.now)))
	synctest.Wait()
	w.collect()
	w.referee.watch()
	for _, due := range w.agenda[w.now] {
		due()
	}
	delete(w.agenda, w.now)
	w.phones = slices.DeleteFunc(w.phones, func(p *phone) bool { return p.closed })
	for _, p := range w.phones {
		p.tick()
	}
}

// collect delivers what the node has sent, in an order that does not depend on the node's goroutines.
func (w *world) collect() {
	w.outbox = w.network.Sent(w.outbox[:0])
	slices.SortStableFunc(w.outbox, func(a, b memnet.Datagram) int { return a.To.Compare(b.To) })
	for _, d := range w.outbox {
		if take := w.ports[d.To]; take != nil {
			take(d.Data)
		}
	}
	for _, a := range w.agents {
		a.pollConnections()
	}
	w.console.poll()
}

// after runs f after a delay of at least one step.
func (w *world) after(delay time.Duration, f func()) {
	at := w.now + max(delay.Truncate(step), step)
	w.agenda[at] = append(w.agenda[at], f)
}

// every runs f at an interval, for as long as f returns true.
func (w *world) every(interval time.Duration, f func() (again bool)) {
	w.after(interval, func() {
		if f() {
			w.every(interval, f)
		}
	})
}

func (w *world) nextSerial() int {
	w.serial++
	return w.serial
}

func (w *world) chance(probability float64) bool {
	return probability > 0 && w.random.Float64() < probability
}

// upTo returns a random time up to a limit. Short times are more likely, as they make inputs cross.
func (w *world) upTo(limit time.Duration) time.Duration {
	share := w.random.Float64()
	return time.Duration(share * share * float64(limit))
}

func oneOf[T any](w *world, choices ...T) T { return choices[w.random.IntN(len(choices))] }
