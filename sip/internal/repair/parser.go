package repair

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// NewParser returns a sipgo parser for canonical messages. It parses only the headers
// that a transaction or a dialog needs. All other headers stay text, and so cannot cause an error.
func NewParser() *wire.Parser {
	standard := wire.DefaultHeadersParser()
	return wire.NewParser(wire.WithHeadersParsers(map[string]wire.HeaderParser{
		"call-id":        standard["call-id"],
		"content-length": standard["content-length"],
		"cseq":           parseCSeq,
		"via":            func(key []byte, value string) (wire.Header, error) { return parseVia(standard["via"], key, value) },
		"from": func(_ []byte, value string) (wire.Header, error) {
			a, err := header.ParseNameAddr(value)
			return &wire.FromHeader{DisplayName: a.Name, Address: a.URI, Params: a.Params}, err
		},
		"to": func(_ []byte, value string) (wire.Header, error) {
			a, err := header.ParseNameAddr(value)
			return &wire.ToHeader{DisplayName: a.Name, Address: a.URI, Params: a.Params}, err
		},
		"contact": func(_ []byte, value string) (wire.Header, error) {
			a, err := header.ParseNameAddr(value)
			return &wire.ContactHeader{DisplayName: a.Name, Address: a.URI, Params: a.Params}, err
		},
	}))
}

// Parser parses canonical messages.
var Parser = NewParser()

// Parse returns the parsed message and its canonical form. Its errors never quote the message, which contains callers' numbers and positions.
func (t *Message) Parse() (wire.Message, []byte, error) {
	canonical := t.Canonical()
	if len(canonical) > MaxSize {
		return nil, nil, ErrTooLarge
	}
	m, err := Parser.ParseSIP(canonical)
	if err != nil || !hasRequiredHeaders(m) {
		return nil, nil, t.diagnose()
	}
	if _, err := wire.ServerTxKeyMake(m); err != nil {
		return nil, nil, errors.New("it has neither a branch in Via nor a tag in From")
	}
	return m, canonical, nil
}

func hasRequiredHeaders(m wire.Message) bool {
	return m.Via() != nil && m.From() != nil && m.To() != nil && m.CallID() != nil && m.CSeq() != nil
}

// diagnose returns an error that names the part of the message that cannot be parsed.
func (t *Message) diagnose() error {
	if _, err := Parser.ParseSIP([]byte(t.canonicalStart() + "\r\n\r\n")); err != nil {
		return errors.New("its first line is not that of a SIP message")
	}
	for _, name := range []string{"Via", "From", "To", "Call-ID", "CSeq"} {
		alone := Message{Start: t.Start, Headers: []field{{name, t.Header(name)}}}
		if t.Header(name) == "" {
			return fmt.Errorf("it has no %s header", name)
		}
		if _, err := Parser.ParseSIP(alone.Canonical()); err != nil {
			return fmt.Errorf("its %s header cannot be read", name)
		}
	}
	return errors.New("a repeated header cannot be read")
}

// parseCSeq parses a CSeq header. It accepts numbers of 32 bits, although RFC 3261 and sipgo allow only 31.
func parseCSeq(_ []byte, value string) (wire.Header, error) {
	digits, method, _ := strings.Cut(value, " ")
	sequence, err := strconv.ParseUint(digits, 10, 32)
	if err == nil && method == "" {
		err = errors.New("a CSeq has no method")
	}
	return &wire.CSeqHeader{SeqNo: uint32(sequence), MethodName: wire.RequestMethod(method)}, err
}

// parseVia parses a Via header. It lets sipgo parse only the protocol and the address, because sipgo loses quoted parameters.
func parseVia(parse wire.HeaderParser, key []byte, value string) (wire.Header, error) {
	sentBy, _, _ := strings.Cut(value, ";")
	h, err := parse(key, sentBy)
	via, ok := h.(*wire.ViaHeader)
	if err != nil || !ok || via.Host == "" {
		return nil, errors.New("a Via names no sender")
	}
	via.Params = header.WireParams(value[len(sentBy):])
	return via, nil
}

// MaxSize is the size of the largest SIP message, in octets.
const MaxSize = 65535

// ErrTooLarge is the error for a message that is larger than MaxSize.
var ErrTooLarge = fmt.Errorf("a SIP message is larger than %d octets", MaxSize)
