package rtt

import (
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/media"
)

// display returns what a terminal shows for a stream. Its backspace erases whatever came last, even a line end.
func display(stream string) string {
	var shown []rune
	for _, r := range strings.ReplaceAll(stream, "\u2028", "\n") {
		if r != '\b' {
			shown = append(shown, r)
		} else if len(shown) > 0 {
			shown = shown[:len(shown)-1]
		}
	}
	return string(shown)
}

// reader is a screen with a clock, and with all that it has sent.
type reader struct {
	screen  screen
	now     time.Time
	stream  string
	typists map[string]*typist
}

func (r *reader) typist(name string) *typist {
	if r.typists == nil {
		r.typists = map[string]*typist{}
	}
	if r.typists[name] == nil {
		r.typists[name] = &typist{name: name}
	}
	return r.typists[name]
}

func (r *reader) write(name, text string) { r.stream += r.screen.write(r.now, r.typist(name), text) }

func (r *reader) wait(d time.Duration) {
	for range d / media.FrameDuration {
		r.now = r.now.Add(media.FrameDuration)
		r.stream += r.screen.advance(r.now)
	}
}

// play runs steps with "|" between them: "A:text" is typed, "2s" passes, "A leaves", or the screen is told to "share".
func (r *reader) play(t *testing.T, script string) {
	for step := range strings.SplitSeq(script, "|") {
		if name, text, types := strings.Cut(step, ":"); types {
			r.write(name, text)
		} else if name, leaves := strings.CutSuffix(step, " leaves"); leaves {
			r.typist(name).hasLeft = true
		} else if step == "share" {
			r.screen.share()
		} else if d, err := time.ParseDuration(step); err == nil {
			r.wait(d)
		} else {
			t.Fatalf("%q is not a step", step)
		}
	}
}

func TestAScreenThatIsNotSharedChangesNothing(t *testing.T) {
	const typed = "\b\x1b[31m two\r\n\r\n\b\bhurt\a"
	var r reader
	r.play(t, "A:"+typed+"|B:\b\b|9s")
	if want := typed + "\b\b"; r.stream != want {
		t.Errorf("got %q, want %q", r.stream, want)
	}
}

func TestTypistsTakeTurns(t *testing.T) {
	for name, c := range map[string]struct{ script, want string }{
		"one typist does not wait":           {"share|A:he|A:lp", "[A] help"},
		"each line has a name":               {"share|A:one\r|A:\n\ntwo\u2028", "[A] one\n[A] two\n"},
		"a line cannot pose as another's":    {"share|A:x\n[B] go", "[A] x\n[A] [B] go"},
		"a style does not reach other lines": {"share|A:\x1b[8mx\n|B:y", "[A] x\n[B] y"},
		"the second typist waits":            {"share|A:we |B:wh|A:are |B:ere|900ms", "[A] we are "},
		"until the line ends":                {"share|A:we |B:wh|B:ere|A:crashed\nhelp", "[A] we crashed\n[B] where"},
		"or a pause follows a word":          {"share|A:we |B:where|1s", "[A] we \n[B] where"},
		"or a question":                      {"share|A:where?|B:A1|1s", "[A] where?\n[B] A1"},
		"a number may go on after its point": {"share|A:km 12.|B:ok|2s|A:5", "[A] km 12.5"},
		"a long pause ends any line":         {"share|A:yes|B:fire?|3s|A:no|1s", "[A] yes\n[B] fire?\n[A] no"},
		"a long wait ends with a word":       {"share|A:a|B:st|2s|A:b|2s|B:op|A:c d", "[A] abc \n[B] stop"},
		"the rest has the next turn":         {"share|A:a|B:stop |2s|A:b|2s|A:c d|1s", "[A] abc \n[B] stop \n[A] d"},
		"a word that is cut is repeated":     {"share|A:a h|B:stop\n|2s|A:o|2s|A:s|2s|A:p|1s|A:ital", "[A] a hosp\n[B] stop\n[A] hospital"},
		"but not if it was whole":            {"share|A:h|B:stop\n|2s|A:e|2s|A:l|2s|A:p|1s|A: me", "[A] help\n[B] stop\n[A] me"},
		"who waits longest is next":          {"share|C:c\n|A:a|B:b\n|20ms|C:c\n|A:\n", "[C] c\n[A] a\n[B] b\n[C] c\n"},
		"blanks do not ask for a turn":       {"share|A:a|B: \n|9s|A:b", "[A] ab"},
		"who leaves gives up the line":       {"share|A:a|B:b|A leaves|20ms", "[A] a\n[B] b"},
		"last words are shown":               {"share|A:a|B:bye|B leaves|3s", "[A] a\n[B] bye"},
		"a line from before goes on":         {"A:we |share|B:hi|A:are\n|A:here|3s", "we are\n[B] hi\n[A] here"},
	} {
		var r reader
		r.play(t, c.script)
		if got := display(r.stream); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestABackspaceErasesOnlyItsTypistsText(t *testing.T) {
	const long = "we are on the A1 between Linz and Enns at km 15"
	for name, c := range map[string]struct{ script, want string }{
		"in the open line":            {"share|A:fiä|A:\bre", "[A] fire"},
		"in text that waits":          {"share|A:a|B:fiä|B:\bre|A:\n", "[A] a\n[B] fire"},
		"not the name":                {"share|A:x|A:\b\b\b|A:y", "[A] y"},
		"not the line of another":     {"share|A:stay|B:\b\b|9s", "[A] stay"},
		"not the mark of a loss":      {"share|A:a\uFFFDb|A:\b\b\b", "[A] a\uFFFD"},
		"an earlier line is repeated": {"share|A:hurt 3|B:ok\n|3s|A:\b2", "[A] hurt 3\n[B] ok\n[A] *hurt 2"},
		"and can be erased further":   {"share|A:a 13|B:ok\n|3s|A:\b|A:\b2", "[A] a 13\n[B] ok\n[A] *a 2"},
		"a word that was cut":         {"share|A:1|B:ok\n|2s|A:2|2s|A:3|2s|A:4|1s|A:5|A:\b\b", "[A] 1234\n[B] ok\n[A] 1234\n[A] *123"},
		"across a line end":           {"share|A:fira\n|A:\b\be", "[A] fira\n[A] *fire"},
		"only the end of a long line": {"share|A:" + long + "\n|A:\b\b6", "[A] " + long + "\n[A] *on the A1 between Linz and Enns at km 16"},
		"from before the sharing":     {"A:fira|share|A:\be|B:\b\n", "fire"},
		"not an earlier operator's":   {"A:stay\n|B:x|share|B:\b\b\b", "stay\n"},
	} {
		var r reader
		r.play(t, c.script)
		if got := display(r.stream); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAFloodIsShownAndNotKept(t *testing.T) {
	flood := strings.Repeat("x", maxWaiting+1)
	var r reader
	r.play(t, "share|A:a|B:"+flood)
	if got, want := display(r.stream), "[A] a\n[B] "+flood; got != want {
		t.Errorf("got %d octets that begin with %.20q, want %d", len(got), got, len(want))
	}
	if kept := len(r.screen.open.history); kept > 2*maxErasable {
		t.Errorf("%d characters are kept, want at most %d", kept, 2*maxErasable)
	}
}
