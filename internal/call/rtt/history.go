package rtt

import (
	"slices"
	"strings"
	"unicode"

	"example.com/psap-sip/internal/event"
)

const (
	// maxErasable is how many characters a history keeps at least, and so how far back a typist can surely erase.
	maxErasable = 1000
	// maxRepeated is how many characters of an earlier line are shown again on a new line.
	maxRepeated = 40
)

// history is the end of a typist's text, with its corrections applied.
type history []rune

func (h *history) add(r rune) {
	if len(*h) == 2*maxErasable {
		*h = slices.Delete(*h, 0, maxErasable)
	}
	*h = append(*h, r)
}

// canErase reports whether a backspace has an effect. As in the record, no backspace erases a mark for lost text.
func (h history) canErase() bool { return len(h) > 0 && h[len(h)-1] != event.LossMark }

// erase carries out a backspace, and reports whether the backspace had an effect.
func (h *history) erase() bool {
	if !h.canErase() {
		return false
	}
	*h = (*h)[:len(*h)-1]
	return true
}

// endsInWord reports whether the last character may be followed by more of the same word or number.
func (h history) endsInWord() bool { return len(h) > 0 && !endsWord(h[len(h)-1]) }

func (h history) lastLine() history { return h.after(func(r rune) bool { return r == '\n' }) }

// lastWord returns the word that has not ended yet. It returns nothing if the word is too long to repeat.
func (h history) lastWord() history {
	if word := h.after(endsWord); len(word) <= maxRepeated {
		return word
	}
	return nil
}

// lastWords returns as much of the last line as may be repeated, from the beginning of a word if possible.
func (h history) lastWords() history {
	line := h.lastLine()
	if len(line) <= maxRepeated {
		return line
	}
	end := line[len(line)-maxRepeated:]
	return end[slices.IndexFunc(end[:maxRepeated/2], isBlank)+1:]
}

// after returns what follows the last character that matches.
func (h history) after(matches func(rune) bool) history {
	for i, r := range slices.Backward(h) {
		if matches(r) {
			return h[i+1:]
		}
	}
	return h
}

func isBlank(r rune) bool { return unicode.IsSpace(r) }

// endsWord reports whether a line may end after a character. A full stop or a comma may be part of a number, so it does not count.
func endsWord(r rune) bool { return isBlank(r) || strings.ContainsRune("?!。？！", r) }
