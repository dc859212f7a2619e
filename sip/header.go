package sip

import (
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	wire "github.com/emiago/sipgo/sip"
)

// Header is a header for an INVITE. Its value stays on one line whatever it holds.
type Header struct{ Name, Value string }

// maxText bounds a caller's text that we pass on, in characters.
const maxText = 256

// printable makes a caller's text fit for a header, a log or a terminal.
func printable(text string) string {
	runes := []rune(strings.Map(func(r rune) rune {
		if !unicode.IsPrint(r) {
			return ' '
		}
		return r
	}, text))
	return string(runes[:min(len(runes), maxText)])
}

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

// parameter returns one of a header's parameters, unquoted.
func parameter(value, name string) string {
	for _, piece := range split(value, ';') {
		if key, v, _ := strings.Cut(piece, "="); strings.EqualFold(strings.TrimSpace(key), name) {
			return strings.Trim(strings.TrimSpace(v), `"`)
		}
	}
	return ""
}

// number returns a header's leading number, or 0.
func number(value string) uint32 {
	n, _ := strconv.ParseUint(bare(value), 10, 32)
	return uint32(n)
}

// newParser returns sipgo's parser, taught the spellings that trunks use.
func newParser() *wire.Parser {
	standard := wire.DefaultHeadersParser()
	parsers := maps.Clone(standard)
	for _, name := range []string{"from", "f", "to", "t"} {
		parsers[name] = func(key []byte, value string) (wire.Header, error) { return standard[name](key, tidyParameters(value)) }
	}
	for _, name := range []string{"via", "v"} {
		parsers[name] = func(key []byte, value string) (wire.Header, error) { return parseVia(standard[name], key, value) }
	}
	for key, name := range map[string]string{
		"k": "Supported", "x": "Session-Expires", "r": "Refer-To", "refer-to": "Refer-To",
		"b": "Referred-By", "referred-by": "Referred-By", "o": "Event",
	} {
		parsers[key] = func(_ []byte, value string) (wire.Header, error) { return wire.NewHeader(name, value), nil }
	}
	for _, name := range []string{"content-type", "c"} {
		parsers[name] = func(_ []byte, value string) (wire.Header, error) { return new(wire.ContentTypeHeader(value)), nil }
	}
	return wire.NewParser(wire.WithHeadersParsers(parsers))
}

// tidyParameters takes the spaces out of a From or To header's parameters, and puts their names in lower case.
func tidyParameters(value string) string {
	pieces := split(value, ';')
	for i := 1; i < len(pieces); i++ {
		name, v, valued := strings.Cut(pieces[i], "=")
		if pieces[i] = strings.ToLower(strings.TrimSpace(name)); valued {
			pieces[i] += "=" + strings.TrimSpace(v)
		}
	}
	return strings.Join(pieces, ";")
}

var quotedString = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)

// parseVia hides quoted values from sipgo, and puts them back afterwards. The
// mask has their length, because sipgo finds the next Via of a list by its offset.
func parseVia(parse wire.HeaderParser, key []byte, value string) (wire.Header, error) {
	const mask = "\x01"
	var hidden []string
	h, err := parse(key, quotedString.ReplaceAllStringFunc(value, func(quoted string) string {
		hidden = append(hidden, quoted)
		return strings.Repeat(mask, len(quoted))
	}))
	if via, ok := h.(*wire.ViaHeader); ok && via != nil {
		for i, p := range via.Params {
			if via.Params[i].K = strings.ToLower(strings.TrimSpace(p.K)); strings.Contains(p.V, mask) && len(hidden) > 0 {
				via.Params[i].V, hidden = hidden[0], hidden[1:]
			}
		}
	}
	return h, err
}
