// Package repair rewrites each SIP message into one spelling before sipgo sees it:
// RFC 3261 allows many, and sipgo reads few.
package repair

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"

	"example.com/psap-sip/sip/internal/header"
)

// Message is a message that has been cut into its parts, and not yet judged.
type Message struct {
	Start   string
	Headers []field
	body    []byte
}

// field is one header.
type field struct{ Name, Value string }

// longNames are the compact forms of RFC 3261 and its extensions.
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

// Cut unfolds a message's headers and gives them their long names. It skips a line that is no header.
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

// Header returns the first of a name, or "".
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

// Canonical returns the message with one value on each line, and the length of the body that it has.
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
		if len(words) == 2 { // the reason phrase may be missing, but not the space before it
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
	case "contact": // a dialog can do without one that cannot be read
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
	protocol, host, _ := strings.Cut(strings.Join(strings.Fields(aroundSeparator.ReplaceAllString(sentBy, "$1")), " "), " ")
	canonical := strings.ToUpper(protocol) + " " + host
	for _, p := range header.Parameters(via[len(sentBy):]) {
		canonical += ";" + p.String()
	}
	return canonical
}

// StartsMessage matches the start of a SIP message, or nothing but white space.
var StartsMessage = regexp.MustCompile(`^\s*(SIP/2\.0 |[A-Z]+ \S+ SIP/2\.0|$)`)

// Content returns the body. Over UDP a Content-Length that is wrong is more
// likely than a datagram that is cut short, or that has something behind its SDP.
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
