package event

import (
	"slices"
	"strings"
	"time"
)

// LossMark stands for text that was lost on the way (ITU-T T.140, addendum 1).
const LossMark = '\uFFFD'

// ApplyBackspaces lets each backspace erase the character before it. A backspace that finds no character
// stays at the front of the result. No backspace erases a LossMark, which may stand for many characters.
func ApplyBackspaces(text string) string {
	var kept []rune
	for _, r := range text {
		switch last := len(kept) - 1; {
		case r != '\b', last < 0, kept[last] == '\b':
			kept = append(kept, r)
		case kept[last] != LossMark:
			kept = kept[:last]
		}
	}
	return string(kept)
}

// Line is a line of real-time text, as it stands after all corrections.
type Line struct {
	Time time.Time `json:"time"` // The time of the line's first character.
	Author
	Text string `json:"text"`
}

// Author is who has typed. Target and By name an operator, and Party and Callee name a party, as they do in an Event.
type Author struct {
	Side   Side    `json:"side"`
	Target string  `json:"target,omitempty"`
	By     string  `json:"by,omitempty"`
	Party  PartyID `json:"party,omitempty"`
	Callee
}

// Typed returns the event that records a text of the author.
func (a Author) Typed(text string) Event {
	return Event{Type: Typed, Side: a.Side, Target: a.Target, By: a.By, Party: a.Party, Callee: a.Callee, Text: text}
}

// Transcript returns the lines of a call's Typed events, in the order in which the lines were begun.
// A line ends at a line break. It also ends if someone else finishes a line meanwhile.
func Transcript(events []Event) (lines []Line) {
	for i := range events {
		e := &events[i]
		if e.Type != Typed {
			continue
		}
		author := Author{e.Side, e.Target, e.By, e.Party, e.Callee}
		text := strings.TrimLeft(e.Text, "\b")
		for range len(e.Text) - len(text) {
			lines = eraseLast(lines, author)
		}
		for piece := range strings.Lines(text) {
			if open := lastOf(lines, author); open >= 0 && continues(lines, open) {
				lines[open].Text += piece
			} else {
				lines = append(lines, Line{e.Time, author, piece})
			}
		}
	}
	for i := range lines {
		lines[i].Text = strings.TrimSuffix(lines[i].Text, "\n")
	}
	return slices.DeleteFunc(lines, func(l Line) bool { return l.Text == "" })
}

// continues reports whether a line is unfinished, and nobody has finished a line since.
func continues(lines []Line, i int) bool {
	return !slices.ContainsFunc(lines[i:], func(l Line) bool { return strings.HasSuffix(l.Text, "\n") })
}

func lastOf(lines []Line, author Author) int {
	for i, l := range slices.Backward(lines) {
		if l.Author == author {
			return i
		}
	}
	return -1
}

func eraseLast(lines []Line, author Author) []Line {
	i := lastOf(lines, author)
	if i < 0 {
		return lines
	}
	lines[i].Text = ApplyBackspaces(lines[i].Text + "\b")
	if lines[i].Text == "" {
		return slices.Delete(lines, i, i+1)
	}
	return lines
}
