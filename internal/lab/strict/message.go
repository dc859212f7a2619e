// Package strict finds the ways in which a SIP message departs from RFC 8147.
//
// Package sip forgives every mistake that it can, because a caller must get through. A test must see those mistakes.
// So this package reads each message again as it was on the wire, and shares no parser with package sip.
package strict

import (
	"bytes"
	"cmp"
	"fmt"
	"net/textproto"
	"strconv"
	"strings"

	"example.com/psap-sip/sip"
)

// Message is a SIP request or response.
type Message struct {
	Status sip.Status // 0 for a request
	Method string     // the method in CSeq, which a response shares with its request
	CallID string
	Header textproto.MIMEHeader // with the long form of each name
	Body   []byte
}

// longNames gives the header names that the compact forms stand for (RFC 3261, 7.3.3).
var longNames = map[string]string{
	"c": "Content-Type",
	"e": "Content-Encoding",
	"i": "Call-ID",
	"l": "Content-Length",
	"t": "To",
}

// Parse reads a message. It reports false if data has no Call-ID or no CSeq. The message refers to data.
func Parse(data []byte) (Message, bool) {
	head, body := splitAtEmptyLine(bytes.TrimLeft(data, "\r\n"))
	unfolded := strings.NewReplacer("\n ", " ", "\n\t", " ").Replace(strings.ReplaceAll(string(head), "\r", ""))
	startLine, fields, _ := strings.Cut(unfolded, "\n")
	m := Message{Header: textproto.MIMEHeader{}, Body: body}
	for line := range strings.Lines(fields) {
		name, value, _ := strings.Cut(line, ":")
		name = strings.TrimSpace(name)
		m.Header.Add(cmp.Or(longNames[strings.ToLower(name)], name), strings.TrimSpace(value))
	}
	_, _ = fmt.Sscanf(startLine, "SIP/2.0 %d", &m.Status) // This fails for a request, whose status stays 0.
	if length, ok := m.contentLength(); ok && length < len(body) {
		m.Body = body[:length]
	}
	m.CallID = m.Header.Get("Call-ID")
	sequence := strings.Fields(m.Header.Get("CSeq"))
	if len(sequence) != 2 || m.CallID == "" {
		return Message{}, false
	}
	m.Method = sequence[1]
	return m, true
}

func splitAtEmptyLine(data []byte) (head, body []byte) {
	at := 0
	for line := range bytes.Lines(data) {
		if len(bytes.TrimRight(line, "\r\n")) == 0 {
			return data[:at], data[at+len(line):]
		}
		at += len(line)
	}
	return data, nil
}

func (m Message) contentLength() (octets int, ok bool) {
	octets, err := strconv.Atoi(m.Header.Get("Content-Length"))
	return octets, err == nil && octets >= 0
}

// IsRequest reports whether m is a request with the given method.
func (m Message) IsRequest(method string) bool { return m.Status == 0 && m.Method == method }

// IsFinalResponse reports whether m is a final response to a request with the given method.
func (m Message) IsFinalResponse(method string) bool { return m.Status >= sip.OK && m.Method == method }

// HasECallData reports whether m names the eCall INFO package, or has a body that mentions emergency call data.
func (m Message) HasECallData() bool {
	text := strings.Join([]string{m.Header.Get("Info-Package"), m.Header.Get("Content-Type"), string(m.Body)}, " ")
	return strings.Contains(strings.ToLower(text), "emergencycalldata")
}

// List returns the comma-separated values of all headers with the given name.
func (m Message) List(name string) (values []string) {
	for value := range strings.SplitSeq(strings.Join(m.Header.Values(name), ","), ",") {
		if value = strings.TrimSpace(value); value != "" {
			values = append(values, value)
		}
	}
	return values
}
