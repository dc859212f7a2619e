package sip

import (
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	wire "github.com/emiago/sipgo/sip"
)

// newParser returns sipgo's parser for canonical messages. Only the headers
// that a transaction or a dialog needs can fail. All others stay text.
func newParser() *wire.Parser {
	standard := wire.DefaultHeadersParser()
	return wire.NewParser(wire.WithHeadersParsers(map[string]wire.HeaderParser{
		"call-id":        standard["call-id"],
		"content-length": standard["content-length"],
		"cseq":           parseCSeq,
		"via":            func(key []byte, value string) (wire.Header, error) { return parseVia(standard["via"], key, value) },
		"from": func(_ []byte, value string) (wire.Header, error) {
			a, err := parseNameAddr(value)
			return &wire.FromHeader{DisplayName: a.name, Address: a.uri.wire, Params: a.params}, err
		},
		"to": func(_ []byte, value string) (wire.Header, error) {
			a, err := parseNameAddr(value)
			return &wire.ToHeader{DisplayName: a.name, Address: a.uri.wire, Params: a.params}, err
		},
		"contact": func(_ []byte, value string) (wire.Header, error) {
			a, err := parseNameAddr(value)
			return &wire.ContactHeader{DisplayName: a.name, Address: a.uri.wire, Params: a.params}, err
		},
	}))
}

var messageParser = newParser()

// parse returns a message and its canonical form. Its errors quote nothing, as a message holds numbers and positions.
func (t *text) parse() (wire.Message, []byte, error) {
	canonical := t.canonical()
	if len(canonical) > MaxMessage {
		return nil, nil, errTooLarge
	}
	m, err := messageParser.ParseSIP(canonical)
	if err != nil || m.Via() == nil || m.From() == nil || m.To() == nil || m.CallID() == nil || m.CSeq() == nil {
		return nil, nil, t.fault()
	}
	if _, err := wire.ServerTxKeyMake(m); err != nil {
		return nil, nil, errors.New("it has neither a branch in Via nor a tag in From")
	}
	return m, canonical, nil
}

// fault names the part of a message that keeps it from being read.
func (t *text) fault() error {
	if _, err := messageParser.ParseSIP([]byte(t.canonicalStart() + "\r\n\r\n")); err != nil {
		return errors.New("its first line is not that of a SIP message")
	}
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		alone := text{start: t.start, headers: []Header{{name, t.header(name)}}}
		if t.header(name) == "" {
			return fmt.Errorf("it has no %s header", name)
		}
		if _, err := messageParser.ParseSIP(alone.canonical()); err != nil {
			return fmt.Errorf("its %s header cannot be read", name)
		}
	}
	return errors.New("a repeated header cannot be read")
}

// parseCSeq takes all 32 bits, where RFC 3261 and sipgo stop at 31.
func parseCSeq(_ []byte, value string) (wire.Header, error) {
	digits, method, _ := strings.Cut(value, " ")
	sequence, err := strconv.ParseUint(digits, 10, 32)
	if err == nil && method == "" {
		err = errors.New("a CSeq has no method")
	}
	return &wire.CSeqHeader{SeqNo: uint32(sequence), MethodName: wire.RequestMethod(method)}, err
}

// parseVia leaves only the sender's address to sipgo, which loses quoted parameters.
func parseVia(parse wire.HeaderParser, key []byte, value string) (wire.Header, error) {
	sentBy, _, _ := strings.Cut(value, ";")
	h, err := parse(key, sentBy)
	via, ok := h.(*wire.ViaHeader)
	if err != nil || !ok || via.Host == "" {
		return nil, errors.New("a Via names no sender")
	}
	via.Params = wireParams(value[len(sentBy):])
	return via, nil
}

func wireParams(text string) (params wire.HeaderParams) {
	for _, p := range parameters(text) {
		if strings.ContainsAny(p.value, " \t") { // sipgo puts such a value in quotes again
			p.value = strings.TrimSuffix(strings.TrimPrefix(p.value, `"`), `"`)
		}
		params = append(params, wire.HeaderKV{K: p.name, V: p.value})
	}
	return params
}

// nameAddr is a header's value that holds a URI, such as From.
type nameAddr struct {
	name   string // escaped, as between its quotes
	uri    URI
	params wire.HeaderParams
}

var (
	quotedName = regexp.MustCompile(`^\s*"((?:[^"\\]|\\.)*)"\s*<([^>]*)>(.*)$`)
	plainName  = regexp.MustCompile(`^([^<]*)<([^>]*)>(.*)$`)
	noName     = regexp.MustCompile(`^()([^;]*)(.*)$`)
	quoted     = regexp.MustCompile(`"(?:[^"\\]|\\.)*"`)
)

func parseNameAddr(value string) (a nameAddr, err error) {
	found := quotedName.FindStringSubmatch(value)
	switch {
	case found != nil:
		a.name = found[1]
	case plainName.MatchString(quoted.ReplaceAllString(value, "")):
		found = plainName.FindStringSubmatch(value)
		a.name = displayName(strings.Join(strings.Fields(found[1]), " "))
	default:
		found = noName.FindStringSubmatch(value)
	}
	if found == nil {
		return a, errors.New("an address has a line break")
	}
	a.params = wireParams(found[3])
	if err := wire.ParseUri(strings.Join(strings.Fields(found[2]), ""), &a.uri.wire); err != nil {
		return a, err
	}
	if a.uri.wire.Wildcard {
		return a, errors.New("an address is a wildcard")
	}
	return a, nil
}
