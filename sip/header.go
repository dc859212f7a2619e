package sip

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

// printable makes a caller's text fit for a header, a log or a terminal.
func printable(text string) string { return oneLine(text, maxText) }

func oneLine(text string, limit int) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text))
	return string(runes[:min(len(runes), limit)])
}

var quotedPair = regexp.MustCompile(`\\(.)`)

// unescape takes the backslashes out of what stood between quotes.
func unescape(text string) string { return quotedPair.ReplaceAllString(text, "$1") }

// displayName escapes a name for sipgo, which adds only the quotes.
func displayName(name string) string {
	return strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(printable(name))
}

func add(m wire.Message, name, value string) { m.AppendHeader(wire.NewHeader(name, value)) }

// header returns the first header of a name, or "".
func header(m wire.Message, name string) string {
	if all := m.GetHeaders(name); len(all) > 0 {
		return all[0].Value()
	}
	return ""
}

// list returns the comma-separated values of all headers of a name.
func list(m wire.Message, name string) (values []string) {
	for _, h := range m.GetHeaders(name) {
		values = append(values, split(h.Value(), ',')...)
	}
	return values
}

// lists reports whether a header names a token, with or without parameters.
func lists(m wire.Message, name, token string) bool {
	return slices.ContainsFunc(list(m, name), func(value string) bool { return strings.EqualFold(bare(value), token) })
}

// split cuts text at each separator outside quotes and angle brackets, and drops empty pieces.
func split(text string, separator byte) (pieces []string) {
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

// bare returns a header's value without its parameters.
func bare(value string) string {
	if pieces := split(value, ';'); len(pieces) > 0 {
		return pieces[0]
	}
	return ""
}

// mediaType returns a Content-Type in lower case, without parameters and white space.
func mediaType(value string) string {
	return strings.ToLower(strings.Join(strings.Fields(bare(value)), ""))
}

// headerParam is a parameter of a header, with its name in lower case and its value as it came.
type headerParam struct{ name, value string }

func (p headerParam) String() string {
	if p.value == "" {
		return p.name
	}
	return p.name + "=" + p.value
}

func parameters(text string) (all []headerParam) {
	for _, piece := range split(text, ';') {
		name, value, _ := strings.Cut(piece, "=")
		all = append(all, headerParam{strings.ToLower(strings.TrimSpace(name)), strings.TrimSpace(value)})
	}
	return all
}

// parameter returns one of a header's parameters, unquoted.
func parameter(value, name string) string {
	for _, p := range parameters(value) {
		if p.name == name {
			return unescape(strings.Trim(p.value, `"`))
		}
	}
	return ""
}

func hasParameter(value, name string) bool {
	return slices.ContainsFunc(parameters(value), func(p headerParam) bool { return p.name == name })
}

// number returns a header's leading number, or 0.
func number(value string) uint32 {
	n, _ := strconv.ParseUint(bare(value), 10, 32)
	return uint32(n)
}

func cutPrefixFold(text, prefix string) (string, bool) {
	if len(text) < len(prefix) || !strings.EqualFold(text[:len(prefix)], prefix) {
		return text, false
	}
	return text[len(prefix):], true
}

// validHost reports whether a text is an IP address or could be a host name.
func validHost(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || host != "" && !strings.ContainsFunc(host, func(r rune) bool {
		return !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune("-._", r)
	})
}

var folding = regexp.MustCompile(`[ \t]*\r?\n[ \t]+`)

// unfold joins each header that goes on over several lines.
func unfold(head string) string { return folding.ReplaceAllString(head, " ") }
