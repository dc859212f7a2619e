package simulation

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// ladder is everything that has happened in a run. A failure prints one call's part of it, as a ladder diagram.
type ladder []rung

// rung is one line of the ladder. It is about a call, or about a record whose call may not be known yet, or about the whole world.
type rung struct {
	at     time.Duration
	call   *call
	record recordID
	text   string
}

func (r rung) isGeneral() bool { return r.call == nil && r.record == "" }

func (r rung) isAbout(c *call) bool {
	if c == nil {
		return false
	}
	return r.call == c || r.record != "" && r.record == c.books.record
}

func (l *ladder) add(at time.Duration, c *call, record recordID, text string) {
	*l = append(*l, rung{at, c, record, text})
}

// note adds a line about a call, or about the whole world if c is nil.
func (w *world) note(c *call, format string, args ...any) {
	w.referee.ladder.add(w.now, c, "", fmt.Sprintf(format, args...))
}

// ladderOf returns a call's messages, sounds and events in the order of time. A line that repeats is printed once, with a count.
func (w *world) ladderOf(c *call) string {
	var rungs ladder
	for _, r := range w.referee.ladder {
		if r.isGeneral() || r.isAbout(c) {
			rungs = append(rungs, r)
		}
	}
	if c != nil && c.books.detail != nil {
		for _, e := range c.books.detail.Events {
			words := strings.Fields(strings.Join([]string{e.Type, e.Side, e.Target, string(e.Party), e.Reason, e.Error}, " "))
			rungs.add(e.Time.Sub(w.began), c, "", "                EVENT "+strings.Join(words, " "))
		}
	}
	slices.SortStableFunc(rungs, func(a, b rung) int { return cmp.Compare(a.at, b.at) })
	var text strings.Builder
	for i := 0; i < len(rungs); {
		first := i
		for i < len(rungs) && rungs[i].text == rungs[first].text {
			i++
		}
		fmt.Fprintf(&text, "%7.2f  %s", rungs[first].at.Seconds(), rungs[first].text)
		if i-first > 1 {
			fmt.Fprintf(&text, " (%d times)", i-first)
		}
		text.WriteByte('\n')
	}
	return text.String()
}

// soundLog decides when a change of sound in one direction of a leg is worth a line in the ladder.
type soundLog struct {
	noted, latest chord
	run           int
}

// changesTo is given each frame's sound. It returns true once a new sound has lasted for a few frames.
func (s *soundLog) changesTo(next chord) bool {
	const lasting = 3
	hasPauses := s.noted == chord{ringback} || s.noted == chord{holdTone} || s.noted == chord{noise}
	if next == (chord{}) && hasPauses {
		return false
	}
	if next != s.latest {
		s.latest = next
		s.run = 0
	}
	s.run++
	if s.run != lasting || next == s.noted {
		return false
	}
	s.noted = next
	return true
}
