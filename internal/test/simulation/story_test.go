package simulation

import (
	"maps"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// The tests in the files stories_*_test.go each run one story with a known end. The referee checks its rules in them too.

// story is a world with one PBX that rings a phone. Nobody does anything in it unless the test says so.
type story struct {
	*world
	t   *testing.T
	pbx *pbx
}

// runStory runs a plot twice: for an in-band vehicle and for a next-generation vehicle. The plot must start the node.
func runStory(t *testing.T, plot func(s story, kind func(*vehicle))) {
	t.Parallel()
	for _, kind := range []func(*vehicle){pushesItsMSD, isNextGeneration} {
		t.Run(nameOf(kind), func(t *testing.T) { runStoryOnce(t, func(s story) { plot(s, kind) }) })
	}
}

func runStoryOnce(t *testing.T, plot func(story)) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(t, 1)
		s := story{w, t, w.newPBX()}
		s.pbx.script = ringsAPhone
		w.settings.targets = w.allTargets()
		defer func() {
			w.calmDown()
			w.finish()
			w.report(t.Name())
			if t.Failed() && len(w.referee.violations) == 0 {
				t.Log(w.ladderOf(w.calls[0]))
			}
		}()
		plot(s)
	})
}

// await lets time pass until a condition is true, and fails the story if that takes longer than the limit.
func (s story) await(limit time.Duration, what string, isSo func() bool) {
	s.t.Helper()
	for deadline := s.now + limit; !isSo(); s.advance() {
		if s.now >= deadline {
			s.t.Fatalf("not within %v: %s", limit, what)
		}
	}
}

// converse starts the node, and returns once a caller has talked with a person for three seconds.
func (s story) converse(v *vehicle, traits ...func(*call)) (*call, *leg) {
	s.t.Helper()
	s.start()
	c := s.dial(v, traits...)
	return c, s.awaitConversation(c)
}

func (s story) awaitConversation(c *call) *leg {
	s.t.Helper()
	before := maps.Clone(c.books.heard)
	s.await(time.Minute, "a conversation", func() bool {
		p := c.books.speaker
		return p != nil && c.books.heard[p]-before[p] >= 3*time.Second
	})
	return c.books.speaker.leg
}

func (s story) record(c *call) *record { return s.node.detail(c.books.record) }

func (s story) awaitEnd(c *call) *record {
	s.t.Helper()
	s.await(time.Minute, "the end of the call", func() bool { return c.over })
	s.runFor(time.Second)
	return s.record(c)
}

func (s story) messageIDs(c *call) (ids []uint8) {
	for _, m := range s.record(c).MSDs {
		ids = append(ids, m.MessageID)
	}
	return ids
}

func same[T comparable](s story, what string, got, want T) {
	s.t.Helper()
	if got != want {
		s.t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func contains(s story, what, got, want string) {
	s.t.Helper()
	if !strings.Contains(got, want) {
		s.t.Errorf("%s: got %q, want it to contain %q", what, got, want)
	}
}

// These two methods let a failed assertion name a leg or a PBX.

func (l *leg) String() string { return l.name }

func (p *pbx) String() string { return p.name }

// newQueue adds a target with confirm that answers by itself, and hangs up after 4 s.
func (s story) newQueue() *pbx {
	queue := s.newPBX()
	queue.confirm = true
	queue.script = func(l *leg) {
		l.answer(music)
		l.after(4*time.Second, func() { l.drop(causeNormal) })
	}
	return queue
}
