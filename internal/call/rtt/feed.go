package rtt

import (
	"strings"
	"time"

	"example.com/psap-sip/internal/call/transcript"
	"example.com/psap-sip/internal/event"
)

// maxWaiting is how many octets of one typist may wait for their turn on a screen. A longer text is shown at once.
const maxWaiting = 4096

// feed is one typist's text on its way to one screen.
type feed struct {
	typist  *typist
	cleaner transcript.Cleaner
	history history   // The text that has had its turn.
	typedAt time.Time // When the last text arrived.
	// waiting is the text that waits for its turn. Its backspaces have been applied, except those that erase the history.
	waiting      string
	waitingSince time.Time
	wasCutOff    bool // The typist lost the line while typing a word.
}

// addWaiting appends text to the waiting text. Blanks at the beginning of a turn are not shown, so they need not wait.
func (f *feed) addWaiting(plain string) {
	text := event.ApplyBackspaces(f.waiting + plain)
	if !f.history.canErase() {
		text = strings.TrimLeft(text, "\b")
	}
	f.waiting = strings.TrimLeftFunc(text, isBlank)
	for _, r := range strings.TrimSuffix(text, f.waiting) {
		f.history.add(r)
	}
}

func (f *feed) takeWaiting() string {
	text := f.waiting
	f.waiting = ""
	return text
}

func (f *feed) isFull() bool { return len(f.waiting) > maxWaiting }

// cutOffWord returns the beginning of the word in which the typist was cut off, so that the next line can have the whole word.
func (f *feed) cutOffWord() []rune {
	if !f.wasCutOff {
		return nil
	}
	return f.history.lastWord()
}
