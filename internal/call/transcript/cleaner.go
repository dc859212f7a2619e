package transcript

import (
	"regexp"
	"strings"
	"unicode"
)

// styles are the control sequences for colours and the like, which T.140 allows.
var styles = regexp.MustCompile(`(\x{9b}|\x1b\[)[0-9;]*m|\x{98}[^\x{9c}]*\x{9c}|\x1ba`)

// Cleaner reduces one typist's stream to plain text. The zero value is ready for use.
type Cleaner struct {
	afterCR bool // The last character was CR, so an LF belongs to the same line end.
}

// Clean drops styles and all control characters but backspace and tab, and turns every line end into "\n".
func (c *Cleaner) Clean(text string) string {
	var plain strings.Builder
	for _, r := range styles.ReplaceAllString(text, "") {
		endsLine := r == '\r' || r == '\u2028' || r == '\u2029' || r == '\n' && !c.afterCR
		c.afterCR = r == '\r'
		switch {
		case endsLine:
			plain.WriteByte('\n')
		case r == '\b', r == '\t', !unicode.IsControl(r):
			plain.WriteRune(r)
		}
	}
	return plain.String()
}
