package simulation

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
)

// ladder is all that has happened in a run, for the report of a failure.
type ladder []rung

// rung is one line. It is about a call, or about a record whose call may not be known yet, or about the whole world.
type rung struct {
	at     time.Duration
	call   *call
	record recordID
	text   string
}

func (l *ladder) add(at time.Duration, c *call, record recordID, text string) {
	*l = append(*l, rung{at, c, record, text})
}

// note adds a line about a call, or about the whole world if that is nil.
func (w *world) note(c *call, format string, args ...any) {
	w.referee.ladder.add(w.now, c, "", fmt.Sprintf(format, args...))
}

// ladderOf returns a call's messages, sounds and events in the order of time. A line that repeats is counted.
func (w *world) ladderOf(c *call) string {
	var rungs ladder
	for _, r := range w.referee.ladder {
		isGeneral := r.call == nil && r.record == ""
		if isGeneral || c != nil && (r.call == c || r.record != "" && r.record == c.books.record) {
			rungs = append(rungs, r)
		}
	}
	if c != nil && c.books.detail != nil {
		for _, e := range c.books.detail.Events {
			words := strings.Fields(strings.Join([]string{e.Type, e.Side, e.Target, e.Reason, e.Error}, " "))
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

// soundLog notes when the sound on a line changes, and the new one has lasted for some frames.
type soundLog struct {
	noted, latest sound
	run           int
}

func (s *soundLog) changesTo(next sound) bool {
	const lasting = 3
	if next == silence && (s.noted == ringback || s.noted == noise) { // their pauses are a part of them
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
