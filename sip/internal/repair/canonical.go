// Package repair rewrites each SIP message into one canonical spelling before sipgo sees it.
// RFC 3261 allows many spellings of the same message, and sipgo parses only a few of them.
package repair

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"example.com/psap-sip/sip/internal/header"
)

// Message is a SIP message that has been cut into start line, headers and body, but not validated.
type Message struct {
	Start   string
	Headers []field
	body    []byte
}

// field is one header.
type field struct{ Name, Value string }

// longNames maps the compact header names of RFC 3261 and its extensions to the full names.
var longNames = map[string]string{
	"b": "Referred-By",
	"c": "Content-Type",
	"e": "Content-Encoding",
	"f": "From",
	"i": "Call-ID",
	"k": "Supported",
	"l": "Content-Length",
	"m": "Contact",
	"o": "Event",
	"r": "Refer-To",
	"s": "Subject",
	"t": "To",
	"v": "Via",
	"x": "Session-Expires",
}

var endOfHead = regexp.MustCompile(`\n\r?\n`)

// Cut splits a message into its parts. It unfolds the headers, expands compact names, and skips any line that is not a header.
func Cut(data []byte) *Message {
	head := bytes.TrimLeft(data, "\r\n")
	t := new(Message)
	if at := endOfHead.FindIndex(head); at != nil {
		head, t.body = head[:at[0]], head[at[1]:]
	}
	start, rest, _ := strings.Cut(header.Unfold(string(head)), "\n")
	t.Start = strings.Join(strings.Fields(start), " ")
	for line := range strings.Lines(rest) {
		name, value, isHeader := strings.Cut(strings.ReplaceAll(line, "\r", " "), ":")
		name = strings.TrimSpace(name)
		if long, ok := longNames[strings.ToLower(name)]; ok {
			name = long
		}
		if isHeader && name != "" {
			t.Headers = append(t.Headers, field{name, strings.TrimSpace(value)})
		}
	}
	return t
}

// Header returns the value of the first header with the given name, or "".
func (t *Message) Header(name string) string {
	for _, h := range t.Headers {
		if strings.EqualFold(h.Name, name) {
			return h.Value
		}
	}
	return ""
}

// Method returns a request's method, or "" for a response.
func (t *Message) Method() string {
	word, _, _ := strings.Cut(strings.ToUpper(t.Start), " ")
	if strings.HasPrefix(word, "SIP/") {
		return ""
	}
	return word
}

// Canonical returns the message in the spelling that sipgo can parse. Each Via, route and
// contact is on a line of its own, and Content-Length is the true length of the body.
func (t *Message) Canonical() []byte {
	var b bytes.Buffer
	b.WriteString(t.canonicalStart() + "\r\n")
	for _, h := range t.Headers {
		for _, value := range canonicalValues(h) {
			b.WriteString(h.Name + ":" + value + "\r\n")
		}
	}
	body := t.Content()
	b.WriteString("Content-Length:" + strconv.Itoa(len(body)) + "\r\n\r\n")
	b.Write(body)
	return b.Bytes()
}

func (t *Message) canonicalStart() string {
	words := strings.Split(t.Start, " ")
	if t.Method() == "" {
		words[0] = strings.ToUpper(words[0])
		if len(words) == 2 { // The reason phrase may be empty, but the space before it is required.
			words = append(words, "")
		}
		return strings.Join(words, " ")
	}
	words[len(words)-1] = strings.ToUpper(words[len(words)-1])
	return strings.Join(words, " ")
}

func canonicalValues(h field) (values []string) {
	switch strings.ToLower(h.Name) {
	case "content-length":
		return nil
	case "via":
		for _, via := range header.Split(h.Value, ',') {
			values = append(values, canonicalVia(via))
		}
		return values
	case "record-route", "route":
		return header.Split(h.Value, ',')
	case "contact": // A contact that cannot be parsed is dropped, because a dialog works without it.
		for _, contact := range header.Split(h.Value, ',') {
			if _, err := header.ParseNameAddr(contact); err == nil {
				values = append(values, contact)
			}
		}
		return values
	case "cseq":
		return []string{strings.ToUpper(strings.Join(strings.Fields(h.Value), " "))}
	}
	return []string{h.Value}
}

var aroundSeparator = regexp.MustCompile(`\s*([/:])\s*`)

func canonicalVia(via string) string {
	sentBy, _, _ := strings.Cut(via, ";")
	words := strings.Fields(aroundSeparator.ReplaceAllString(sentBy, "$1"))
	protocol, host, _ := strings.Cut(strings.Join(words, " "), " ")
	canonical := strings.ToUpper(protocol) + " " + host
	for _, p := range header.Parameters(via[len(sentBy):]) {
		canonical += ";" + p.String()
	}
	return canonical
}

// StartsMessage matches the start of a SIP message, or nothing but white space.
var StartsMessage = regexp.MustCompile(`^\s*(SIP/2\.0 |[A-Z]+ \S+ SIP/2\.0|$)`)

// Content returns the body. Over UDP, a wrong Content-Length is more likely than a truncated datagram, or than other
// octets after an SDP. Content therefore ignores a length that is invalid or too large. For an SDP or a
// multipart body it also ignores a length that is too small, unless the next message or only white space follows.
func (t *Message) Content() []byte {
	length, err := strconv.ParseUint(t.Header("Content-Length"), 10, 31)
	if err != nil || int(length) >= len(t.body) {
		return t.body
	}
	kind := header.MediaType(t.Header("Content-Type"))
	selfDelimiting := kind == "application/sdp" || strings.HasPrefix(kind, "multipart/")
	if selfDelimiting && !StartsMessage.Match(t.body[length:]) {
		return t.body
	}
	return t.body[:length]
}
