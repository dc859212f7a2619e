// Package header reads the values of SIP headers, and keeps a peer's text to one printable line.
package header

import (
	"net/netip"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	wire "github.com/emiago/sipgo/sip"
)

// maxText bounds a caller's text that we pass on, in characters.
const maxText = 256

// Printable makes a caller's text fit for a header, a log or a terminal.
func Printable(text string) string { return OneLine(text, maxText) }

// OneLine is Printable with a limit of its own, in characters.
func OneLine(text string, limit int) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text))
	return string(runes[:min(len(runes), limit)])
}

var quotedPair = regexp.MustCompile(`\\(.)`)

// Unescape takes the backslashes out of what stood between quotes.
func Unescape(text string) string { return quotedPair.ReplaceAllString(text, "$1") }

// DisplayName escapes a name for sipgo, which adds only the quotes.
func DisplayName(name string) string {
	return strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(Printable(name))
}

// Add appends a header to a message.
func Add(m wire.Message, name, value string) { m.AppendHeader(wire.NewHeader(name, value)) }

// Get returns the first header of a name, or "".
func Get(m wire.Message, name string) string {
	if all := m.GetHeaders(name); len(all) > 0 {
		return all[0].Value()
	}
	return ""
}

// List returns the comma-separated values of all headers of a name.
func List(m wire.Message, name string) (values []string) {
	for _, h := range m.GetHeaders(name) {
		values = append(values, Split(h.Value(), ',')...)
	}
	return values
}

// HasToken reports whether a header names a token, with or without parameters.
func HasToken(m wire.Message, name, token string) bool {
	return slices.ContainsFunc(List(m, name), func(value string) bool { return strings.EqualFold(Bare(value), token) })
}

// Split cuts text at each separator outside quotes and angle brackets, and drops empty pieces.
func Split(text string, separator byte) (pieces []string) {
	quoted, bracketed, start := false, false, 0
	keep := func(end int) {
		if piece := strings.TrimSpace(text[start:end]); piece != "" {
			pieces = append(pieces, piece)
		}
		start = end + 1
	}
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case quoted && c == '\\':
			i++
		case c == '"':
			quoted = !quoted
		case quoted:
		case c == '<' || c == '>':
			bracketed = c == '<'
		case c == separator && !bracketed:
			keep(i)
		}
	}
	keep(len(text))
	return pieces
}

// Bare returns a header's value without its parameters.
func Bare(value string) string {
	if pieces := Split(value, ';'); len(pieces) > 0 {
		return pieces[0]
	}
	return ""
}

// MediaType returns a Content-Type in lower case, without parameters and white space.
func MediaType(value string) string {
	return strings.ToLower(strings.Join(strings.Fields(Bare(value)), ""))
}

// Param is a parameter of a header, with its name in lower case and its value as it came.
type Param struct{ name, value string }

func (p Param) String() string {
	if p.value == "" {
		return p.name
	}
	return p.name + "=" + p.value
}

// Parameters returns all of a header's.
func Parameters(text string) (all []Param) {
	for _, piece := range Split(text, ';') {
		name, value, _ := strings.Cut(piece, "=")
		all = append(all, Param{strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)})
	}
	return all
}

// Parameter returns one of a header's parameters, unquoted.
func Parameter(value, name string) string {
	for _, p := range Parameters(value) {
		if p.name == name {
			return Unescape(strings.Trim(p.value, `"`))
		}
	}
	return ""
}

// HasParameter reports whether a header has one, with or without a value.
func HasParameter(value, name string) bool {
	return slices.ContainsFunc(Parameters(value), func(p Param) bool { return p.name == name })
}

// Number returns a header's leading number, or 0.
func Number(value string) uint32 {
	n, _ := strconv.ParseUint(Bare(value), 10, 32)
	return uint32(n)
}

// CutPrefixFold is strings.CutPrefix in any letter case.
func CutPrefixFold(text, prefix string) (string, bool) {
	if len(text) < len(prefix) || !strings.EqualFold(text[:len(prefix)], prefix) {
		return text, false
	}
	return text[len(prefix):], true
}

// ValidHost reports whether a text is an IP address or could be a host name.
func ValidHost(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || host != "" && !strings.ContainsFunc(host, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-._", r)
	})
}

var folding = regexp.MustCompile(`[ \t]*\r?\n[ \t]+`)

// Unfold joins each header that goes on over several lines.
func Unfold(head string) string { return folding.ReplaceAllString(head, " ") }
