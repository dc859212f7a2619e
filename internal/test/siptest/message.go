package siptest

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"
)

// Message is a SIP message as it arrived.
type Message struct {
	Start, Body, Raw string
	From             netip.AddrPort
	At               time.Time
	headers          [][2]string
}

// Parse parses a message, which must be well formed.
func Parse(raw string, from netip.AddrPort) *Message {
	head, body, _ := strings.Cut(raw, "\r\n\r\n")
	lines := strings.Split(head, "\r\n")
	m := &Message{Start: lines[0], Body: body, Raw: raw, From: from, At: time.Now()}
	for _, line := range lines[1:] {
		name, value, _ := strings.Cut(line, ":")
		m.headers = append(m.headers, [2]string{name, strings.TrimSpace(value)})
	}
	return m
}

// Headers returns the values of all headers with the given name.
func (m *Message) Headers(name string) (values []string) {
	for _, h := range m.headers {
		if strings.EqualFold(h[0], name) {
			values = append(values, h[1])
		}
	}
	return values
}

// Header returns the values of all headers with the given name, joined by commas.
func (m *Message) Header(name string) string { return strings.Join(m.Headers(name), ", ") }

// Name returns a request's method, or a response's status and method, as in "200 INVITE".
func (m *Message) Name() string {
	words := strings.Fields(m.Start + " ? ?")
	if words[0] == "SIP/2.0" {
		_, method, _ := strings.Cut(m.Header("CSeq"), " ")
		return words[1] + " " + method
	}
	return words[0]
}

// Has fails the test unless the message contains each of the texts. It returns m.
func (m *Message) Has(tb testing.TB, texts ...string) *Message {
	tb.Helper()
	for _, text := range texts {
		if !strings.Contains(m.Raw, text) {
			tb.Errorf("no %q in:\n%s", text, m.Raw)
		}
	}
	return m
}

// Lacks fails the test if the message contains any of the texts. It returns m.
func (m *Message) Lacks(tb testing.TB, texts ...string) *Message {
	tb.Helper()
	for _, text := range texts {
		if strings.Contains(m.Raw, text) {
			tb.Errorf("%q in:\n%s", text, m.Raw)
		}
	}
	return m
}

// compose builds a message. Each given header replaces the default header with the same name.
// A given name without a colon only removes the default header.
func compose(start string, defaults, given []string, body string) string {
	name := func(header string) string { return strings.ToLower(strings.Split(header, ":")[0]) }
	if body != "" {
		defaults = append(defaults, "Content-Type: application/sdp")
	}
	defaults = slices.DeleteFunc(defaults, func(h string) bool {
		return slices.ContainsFunc(given, func(other string) bool { return name(other) == name(h) })
	})
	given = slices.DeleteFunc(slices.Clone(given), func(h string) bool { return !strings.Contains(h, ":") })
	return strings.Join(slices.Concat([]string{start}, defaults, given, []string{fmt.Sprint("Content-Length: ", len(body)), "", body}), "\r\n")
}
