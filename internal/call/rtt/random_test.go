package rtt

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/media"
)

var (
	firstSeed = flag.Uint64("first-seed", 1, "the first seed of the random typists")
	seeds     = flag.Uint64("seeds", 100, "how many seeds to try")
)

// keystroke is a letter that a random typist has typed. No two keystrokes have the same letter, so a letter on the screen shows where it came from.
type keystroke struct {
	typist   string
	typedAt  time.Time
	isErased bool
	isShown  bool
}

const firstLetter = '一'

// randomTypist types words, line ends and backspaces, at a speed of its own and with pauses.
type randomTypist struct {
	name     string
	interval time.Duration // The longest time between two packets, apart from the pauses.
	nextAt   time.Time
	text     []rune // What the typist has typed, with its corrections applied.
	// word is the word that is being typed. It is spoiled if the typist has paused in it, or has corrected anything.
	word      []rune
	isSpoiled bool
	words     []string // The finished words that were not spoiled.
}

// trial is several random typists who write to one screen, and a terminal that checks each character that it gets.
type trial struct {
	t       *testing.T
	random  *rand.Rand
	screen  screen
	now     time.Time
	letters []keystroke
	lines   [][]rune
}

func TestRandomTypistsStayReadable(t *testing.T) {
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			tr := &trial{t: t, random: rand.New(rand.NewPCG(seed, 0)), lines: [][]rune{nil}}
			for _, p := range tr.run() {
				tr.checkOrder(p)
				tr.checkWords(p)
				tr.checkCorrections(p)
			}
		})
	}
}

// run lets two to four people type for a minute, and waits for the last of their text.
func (tr *trial) run() (people []*randomTypist) {
	typists := map[*randomTypist]*typist{}
	for _, name := range []string{"A", "B", "C", "D"}[:2+tr.random.IntN(3)] {
		p := &randomTypist{name: name, interval: tr.upTo(2 * time.Second)}
		people = append(people, p)
		typists[p] = &typist{name: name}
	}
	tr.screen.share()
	end := tr.now.Add(time.Minute)
	for ; tr.now.Before(end.Add(maxWait + time.Second)); tr.now = tr.now.Add(media.FrameDuration) {
		for _, p := range people {
			if tr.now.Before(end) && !tr.now.Before(p.nextAt) {
				tr.receive(tr.screen.write(tr.now, typists[p], tr.packet(p)))
			}
		}
		tr.receive(tr.screen.advance(tr.now))
	}
	return people
}

func (tr *trial) upTo(d time.Duration) time.Duration {
	return 1 + time.Duration(tr.random.Int64N(int64(d)))
}

// packet returns a typist's next few keys, and chooses when the typist goes on.
func (tr *trial) packet(p *randomTypist) string {
	var keys []rune
	for range 1 + tr.random.IntN(3) {
		switch n := tr.random.IntN(100); {
		case n < 4:
			for range 1 + tr.random.IntN(6) {
				keys = append(keys, tr.backspace(p))
			}
		case n < 7:
			keys = append(keys, p.endWord('\n'))
		case n < 27:
			keys = append(keys, p.endWord(' '))
		default:
			keys = append(keys, tr.letter(p))
		}
	}
	p.nextAt = tr.now.Add(tr.upTo(p.interval))
	if tr.random.IntN(20) == 0 {
		p.nextAt = p.nextAt.Add(tr.upTo(10 * time.Second))
		p.isSpoiled = p.isSpoiled || len(p.word) > 0
	}
	return string(keys)
}

func (tr *trial) letter(p *randomTypist) rune {
	r := firstLetter + rune(len(tr.letters))
	tr.letters = append(tr.letters, keystroke{typist: p.name, typedAt: tr.now})
	p.text = append(p.text, r)
	p.word = append(p.word, r)
	return r
}

func (tr *trial) backspace(p *randomTypist) rune {
	p.isSpoiled = true
	if last := len(p.text) - 1; last >= 0 {
		if k := tr.keystroke(p.text[last]); k != nil {
			k.isErased = true
		}
		p.text = p.text[:last]
	}
	return '\b'
}

func (p *randomTypist) endWord(blank rune) rune {
	if !p.isSpoiled && len(p.word) > 0 && len(p.word) <= maxRepeated {
		p.words = append(p.words, string(p.word))
	}
	p.text = append(p.text, blank)
	p.word = nil
	p.isSpoiled = false
	return blank
}

// keystroke returns the keystroke of a letter, or nil for any other character.
func (tr *trial) keystroke(r rune) *keystroke {
	if i := int(r - firstLetter); 0 <= i && i < len(tr.letters) {
		return &tr.letters[i]
	}
	return nil
}

func label(name string) string { return "[" + name + "] " }

// receive checks that each letter is on a line of its typist and comes in time, and that a backspace erases only what its typist has erased.
func (tr *trial) receive(stream string) {
	for _, r := range stream {
		line := &tr.lines[len(tr.lines)-1]
		switch k := tr.keystroke(r); {
		case r == '\u2028':
			tr.lines = append(tr.lines, nil)
		case r == '\b':
			if len(*line) <= len(label("A")) {
				tr.t.Fatalf("a backspace erases the name or the line end before %q", string(*line))
			}
			if last := tr.keystroke((*line)[len(*line)-1]); last != nil && !last.isErased {
				tr.t.Fatalf("a backspace erases the end of %q, which its typist has not erased", string(*line))
			}
			*line = (*line)[:len(*line)-1]
		case k != nil:
			if !strings.HasPrefix(string(*line), label(k.typist)) {
				tr.t.Fatalf("a letter of %s is on the line %q", k.typist, string(*line))
			}
			if delay := tr.now.Sub(k.typedAt); !k.isShown && delay > maxWait {
				tr.t.Fatalf("a letter of %s is shown after %v, want at most %v", k.typist, delay, maxWait)
			}
			k.isShown = true
			fallthrough
		default:
			*line = append(*line, r)
		}
	}
}

// linesOf returns a typist's lines without the name.
func (tr *trial) linesOf(p *randomTypist) (lines []string) {
	for _, line := range tr.lines {
		if text, found := strings.CutPrefix(string(line), label(p.name)); found {
			lines = append(lines, text)
		}
	}
	return lines
}

// survives reports whether a character is a letter that its typist has not erased.
func (tr *trial) survives(r rune) bool {
	k := tr.keystroke(r)
	return k != nil && !k.isErased
}

// checkOrder checks that the terminal has all letters of a typist's final text, in their order. It may have a letter twice.
func (tr *trial) checkOrder(p *randomTypist) {
	var got []rune
	for _, r := range strings.Join(tr.linesOf(p), "") {
		if tr.survives(r) && !slices.Contains(got, r) {
			got = append(got, r)
		}
	}
	if want := slices.DeleteFunc(slices.Clone(p.text), isBlank); !slices.Equal(got, want) {
		tr.t.Errorf("the letters of %s:\n got %q\nwant %q", p.name, string(got), string(want))
	}
}

// checkWords checks that each word that was typed without a pause or a correction is whole on some line.
func (tr *trial) checkWords(p *randomTypist) {
	shown := strings.Join(tr.linesOf(p), "\n")
	for _, word := range p.words {
		if strings.Contains(string(p.text), word) && !strings.Contains(shown, word) {
			tr.t.Errorf("%s's word %q is not whole in:\n%s", p.name, word, shown)
		}
	}
}

// checkCorrections checks that an erased letter stays on the terminal only if a later line is marked as a correction.
func (tr *trial) checkCorrections(p *randomTypist) {
	for _, line := range slices.Backward(tr.linesOf(p)) {
		if strings.ContainsFunc(line, func(r rune) bool { return tr.keystroke(r) != nil && !tr.survives(r) }) {
			tr.t.Errorf("%s's line %q has an erased letter, and no correction follows", p.name, line)
		}
		if strings.HasPrefix(line, "*") {
			return
		}
	}
}
