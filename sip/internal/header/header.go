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

// maxText limits the result of Printable, in characters.
const maxText = 256

// Printable makes a peer's text safe for a header, a log or a terminal. It replaces
// each unprintable character with a space, and cuts the text off after 256 characters.
func Printable(text string) string { return OneLine(text, maxText) }

// OneLine is like Printable, but cuts the text off after limit characters.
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

// Unescape removes the backslash escapes from the content of a quoted string.
func Unescape(text string) string { return quotedPair.ReplaceAllString(text, "$1") }

// DisplayName escapes a name for sipgo, which adds only the quotes.
func DisplayName(name string) string {
	return strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(Printable(name))
}

// Add appends a header to a message.
func Add(m wire.Message, name, value string) { m.AppendHeader(wire.NewHeader(name, value)) }

// Get returns the value of the first header with the given name, or "".
func Get(m wire.Message, name string) string {
	if all := m.GetHeaders(name); len(all) > 0 {
		return all[0].Value()
	}
	return ""
}

// List returns the comma-separated values of all headers with the given name.
func List(m wire.Message, name string) (values []string) {
	for _, h := range m.GetHeaders(name) {
		values = append(values, Split(h.Value(), ',')...)
	}
	return values
}

// HasToken reports whether a header with the given name lists the token, with or without parameters.
func HasToken(m wire.Message, name, token string) bool {
	return slices.ContainsFunc(List(m, name), func(value string) bool { return strings.EqualFold(Bare(value), token) })
}

// Split cuts text at each separator outside quotes and angle brackets, and drops empty pieces.
func Split(text string, separator byte) (pieces []string) {
	quoted := false
	bracketed := false
	start := 0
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

// Param is a parameter of a header. Its name is in lower case, and its value is as it was received.
type Param struct{ name, value string }

func (p Param) String() string {
	if p.value == "" {
		return p.name
	}
	return p.name + "=" + p.value
}

// Parameters splits a header's value at its semicolons, and returns each piece as a parameter.
func Parameters(text string) (all []Param) {
	for _, piece := range Split(text, ';') {
		name, value, _ := strings.Cut(piece, "=")
		all = append(all, Param{strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)})
	}
	return all
}

// Parameter returns the unquoted value of a header's parameter, or "". The name must be in lower case.
func Parameter(value, name string) string {
	for _, p := range Parameters(value) {
		if p.name == name {
			return Unescape(strings.Trim(p.value, `"`))
		}
	}
	return ""
}

// HasParameter reports whether a header has the named parameter, with or without a value. The name must be in lower case.
func HasParameter(value, name string) bool {
	return slices.ContainsFunc(Parameters(value), func(p Param) bool { return p.name == name })
}

// Number returns the number that a header's value has before its parameters, or 0 if that is not a number.
func Number(value string) uint32 {
	n, _ := strconv.ParseUint(Bare(value), 10, 32)
	return uint32(n)
}

// CutPrefixFold is like strings.CutPrefix, but ignores letter case.
func CutPrefixFold(text, prefix string) (string, bool) {
	if len(text) < len(prefix) || !strings.EqualFold(text[:len(prefix)], prefix) {
		return text, false
	}
	return text[len(prefix):], true
}

// ValidHost reports whether a text is an IP address or could be a host name.
func ValidHost(host string) bool {
	if _, err := netip.ParseAddr(host); err == nil {
		return true
	}
	isForbidden := func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-._", r)
	}
	return host != "" && !strings.ContainsFunc(host, isForbidden)
}

var folding = regexp.MustCompile(`[ \t]*\r?\n[ \t]+`)

// Unfold joins the lines of each header that continues over several lines.
func Unfold(head string) string { return folding.ReplaceAllString(head, " ") }
