package suite

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"

	"example.com/psap-sip/internal/lab/bench"
	"example.com/psap-sip/internal/lab/report"
)

// Console prints instructions and results for a tester. On a terminal it also shows a countdown, and asks questions.
type Console struct {
	out         io.Writer
	terminal    bool
	interactive bool // somebody can answer
	keyboard    keyboard
	question    chan bool // receives the answer to the open question; nil if there is none
	status      string    // the countdown on a terminal's last line, or the last wait that was logged
}

// NewConsole asks questions only if both in and out are a terminal. in may be nil.
func NewConsole(in io.Reader, out io.Writer) *Console {
	c := &Console{out: out, terminal: isTerminal(out)}
	c.interactive = c.terminal && isTerminal(in)
	c.keyboard = keyboard{in: in, isTerminal: isTerminal(in)}
	return c
}

// Interactive reports whether a tester can answer questions.
func (c *Console) Interactive() bool { return c.interactive }

// isTerminal reports whether a reader or writer is a terminal.
func isTerminal(stream any) bool {
	file, isFile := stream.(*os.File)
	return isFile && term.IsTerminal(int(file.Fd()))
}

// The terminal's codes.
const (
	clearLine = "\r\x1b[K"
	bold      = "1"
	faint     = "2"
)

var colours = map[bench.Verdict]string{bench.Pass: "32", bench.Fail: "1;31", bench.Inconclusive: "33", bench.Skipped: faint}

func (c *Console) styled(style, text string) string {
	if !c.terminal || os.Getenv("NO_COLOR") != "" {
		return text
	}
	return "\x1b[" + style + "m" + text + "\x1b[0m"
}

func (c *Console) println(text string) {
	if c.terminal && c.status != "" {
		fmt.Fprint(c.out, clearLine)
	}
	c.status = ""
	fmt.Fprintln(c.out, text)
}

func (c *Console) warn(text string) { c.println(c.styled(colours[bench.Inconclusive], text)) }

func (c *Console) begin(test turn, n, of int) {
	c.println(fmt.Sprintf("\n%s  (%d of %d)\n  %s", c.styled(bold, test.title()), n, of, test.Purpose()))
}

// Instruct implements bench.Tester.
func (c *Console) Instruct(instruction string) { c.println("  " + c.styled(bold, "▶ "+instruction)) }

// Waiting implements bench.Tester. A log gets one line for each long wait.
func (c *Console) Waiting(what string, left time.Duration) {
	const long = 10 * time.Second
	seconds := (left + time.Second - 1).Truncate(time.Second)
	status := fmt.Sprintf("  waiting for %s: %v left", what, seconds)
	c.takeAnswer()
	switch {
	case c.question != nil:
	case c.terminal && status != c.status:
		fmt.Fprint(c.out, clearLine+c.styled(faint, status))
		c.status = status
	case !c.terminal && what != c.status && left > long:
		c.println(status)
		c.status = what
	}
}

// Decided implements bench.Tester.
func (c *Console) Decided(check bench.Check) {
	line := fmt.Sprintf("  %s %-15s %s", c.verdict(check.Verdict), check.Name, report.Printable(check.Measured))
	if check.Verdict == bench.Fail {
		line += "; expected: " + check.Expected
	}
	c.println(line)
}

func (c *Console) verdict(v bench.Verdict) string {
	return c.styled(colours[v], fmt.Sprintf("%-12s", strings.ToUpper(string(v))))
}

func (c *Console) end(result *bench.Result) {
	c.question = nil
	line := fmt.Sprintf("  %s %s", c.verdict(result.Verdict), c.styled(bold, result.Title()))
	if skipped := result.SkippedChecks(); skipped > 0 {
		line += ", with " + report.SkippedText(skipped)
	}
	c.println(line)
}

func (c *Console) printSummary(r *report.Report) {
	c.println("")
	results := r.Results()
	for _, result := range results {
		if result.Verdict != bench.Pass && len(results) > 1 {
			c.println(fmt.Sprint(c.verdict(result.Verdict), " ", result.Title()))
		}
	}
	for _, series := range r.Series() {
		c.println(series.Case + ": " + series.Rates())
		if series.TimeToMSD != nil {
			c.println(fmt.Sprint("  Time to the MSD: ", series.TimeToMSD))
		}
		if series.VoiceBlocked != nil {
			c.println(fmt.Sprint("  Voice blocked: ", series.VoiceBlocked))
		}
	}
	for _, o := range r.Observations() {
		if o.Bearing == bench.Disagrees {
			c.warn(o.Text)
		}
	}
	c.println(c.styled(bold, r.Summary()))
}
