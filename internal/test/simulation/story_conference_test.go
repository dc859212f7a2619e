package simulation

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
	"time"
)

// conference is a story in which a caller talks with an operator who has contacts and colleagues.
type conference struct {
	story
	call     *call
	operator *leg
}

// setup changes the world or the vehicle before the node starts.
type setup func(story, *vehicle)

// runConference runs a plot for an operator at a desk phone. anna and ben are at the console.
func runConference(t *testing.T, plot func(conference), setups ...setup) {
	t.Parallel()
	runStoryOnce(t, func(s story) {
		s.openDirectory()
		s.console.staff(2)
		v := s.newVehicle(isNextGeneration)
		for _, change := range setups {
			change(s, v)
		}
		s.start()
		s.console.lookForWork()
		c := s.dial(v)
		plot(conference{s, c, s.awaitConversation(c)})
	})
}

// runAtBothSeats runs a plot twice: for an operator at a desk phone, and for one in a browser.
func runAtBothSeats(t *testing.T, plot func(conference), setups ...setup) {
	t.Parallel()
	t.Run("at a desk phone", func(t *testing.T) { runConference(t, plot, setups...) })
	t.Run("in a browser", func(t *testing.T) { runConference(t, plot, append(setups, inABrowser)...) })
}

// inABrowser gives the call to anna. The PBX rings only if the console fails.
func inABrowser(s story, _ *vehicle) { s.settings.targets = []string{consoleTarget, s.pbx.target()} }

func withAnInBandVehicle(_ story, v *vehicle) { v.ng = false }

func withAnAmbulanceThatConfirms(s story, _ *vehicle) { s.directory.ambulance.confirm = true }

var (
	theAmbulance   = callee{Contact: ambulance}
	theInterpreter = callee{Contact: interpreter}
	ben            = callee{User: "ben"}
)

// ring adds a party at a contact's PBX, and returns its leg once the PBX has followed a script for a second.
func (s conference) ring(k callee, script func(*leg)) *leg {
	s.t.Helper()
	s.directory.pbxOf(k).script = script
	p := s.mustAdd(k)
	s.runFor(time.Second)
	if p.leg == nil {
		s.t.Fatalf("%v was not rung", k)
	}
	return p.leg
}

// join adds a party, and returns its leg once its person has talked for four seconds.
func (s conference) join(k callee) *leg {
	s.t.Helper()
	p := s.mustAdd(k)
	s.await(20*time.Second, "the party talks", func() bool { return p.leg != nil && p.leg.books.speaksFor(s.now) > 4*time.Second })
	return p.leg
}

func (s conference) mustAdd(k callee) *party {
	s.t.Helper()
	p := s.operator.add(k)
	if p == nil {
		s.t.Fatalf("%v was not added", k)
	}
	return p
}

// hearing is the sounds that the node sends to each of some phones.
type hearing map[*station][]sound

// listen lets time pass, and returns the sounds that the node has sent to the given phones for at least three frames in a row.
func (s conference) listen(while time.Duration, listeners ...*station) hearing {
	heard := hearing{}
	for range while / step {
		s.advance()
		for _, listener := range listeners {
			for sound, r := range listener.runs {
				if r.to == s.now && r.to-r.from >= 2*step && !slices.Contains(heard[listener], sound) {
					heard[listener] = append(heard[listener], sound)
				}
			}
		}
	}
	return heard
}

// expectHearing lets the last change settle, and then listens for as long as a ringing tone takes to repeat.
func (s conference) expectHearing(when string, want hearing) {
	s.t.Helper()
	s.runFor(500 * time.Millisecond)
	got := s.listen(5200*time.Millisecond, slices.Collect(maps.Keys(want))...)
	for listener, sounds := range want {
		same(s.story, fmt.Sprintf("%s, what is sent to the phone with %v", when, listener.voice), chordOf(got[listener]...), chordOf(sounds...))
	}
}

// speaker is a caller or a leg.
type speaker interface{ station() *station }

func (c *call) station() *station { return &c.books.station }

func (l *leg) station() *station { return &l.books.station }

// amongThemselves returns the hearing in which each speaker hears all the others.
func amongThemselves(speakers ...speaker) hearing {
	want := hearing{}
	for _, listener := range speakers {
		for _, other := range speakers {
			if other != listener {
				want.with(listener, other.station().voice)
			}
		}
	}
	return want
}

func (h hearing) with(listener speaker, sounds ...sound) hearing {
	h[listener.station()] = append(h[listener.station()], sounds...)
	return h
}

func (s conference) reasonsOf(kind string) string {
	var reasons []string
	for _, e := range s.record(s.call).eventsOf(kind) {
		reasons = append(reasons, e.Reason)
	}
	return strings.Join(reasons, " ")
}
