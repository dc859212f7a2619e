package sip

import (
	"bytes"
	"regexp"
	"strconv"
	"strings"
)

// RFC 3261 allows many spellings of one message, and sipgo reads few. So each
// message is rewritten into one spelling before sipgo sees it.

// text is a message that has been cut into its parts, and not yet judged.
type text struct {
	start   string
	headers []field
	body    []byte
}

// field is one header.
type field struct{ Name, Value string }

// longNames are the compact forms of RFC 3261 and its extensions.
var longNames = map[string]string{
	"b": "Referred-By", "c": "Content-Type", "e": "Content-Encoding", "f": "From", "i": "Call-ID", "k": "Supported",
	"l": "Content-Length", "m": "Contact", "o": "Event", "r": "Refer-To", "s": "Subject", "t": "To", "v": "Via", "x": "Session-Expires",
}

var endOfHead = regexp.MustCompile(`\n\r?\n`)

// cutMessage unfolds a message's headers and gives them their long names. It skips a line that is no header.
func cutMessage(data []byte) *text {
	head := bytes.TrimLeft(data, "\r\n")
	t := new(text)
	if at := endOfHead.FindIndex(head); at != nil {
		head, t.body = head[:at[0]], head[at[1]:]
	}
	start, rest, _ := strings.Cut(unfold(string(head)), "\n")
	t.start = strings.Join(strings.Fields(start), " ")
	for line := range strings.Lines(rest) {
		name, value, isHeader := strings.Cut(strings.ReplaceAll(line, "\r", " "), ":")
		name = strings.TrimSpace(name)
		if long, ok := longNames[strings.ToLower(name)]; ok {
			name = long
		}
		if isHeader && name != "" {
			t.headers = append(t.headers, field{name, strings.TrimSpace(value)})
		}
	}
	return t
}

func (t *text) header(name string) string {
	for _, h := range t.headers {
		if strings.EqualFold(h.Name, name) {
			return h.Value
		}
	}
	return ""
}

// method returns a request's method, or "" for a response.
func (t *text) method() string {
	word, _, _ := strings.Cut(strings.ToUpper(t.start), " ")
	if strings.HasPrefix(word, "SIP/") {
		return ""
	}
	return word
}

// canonical returns the message with one value on each line, and the length of the body that it has.
func (t *text) canonical() []byte {
	var b bytes.Buffer
	b.WriteString(t.canonicalStart() + "\r\n")
	for _, h := range t.headers {
		for _, value := range canonicalValues(h) {
			b.WriteString(h.Name + ":" + value + "\r\n")
		}
	}
	body := t.content()
	b.WriteString("Content-Length:" + strconv.Itoa(len(body)) + "\r\n\r\n")
	b.Write(body)
	return b.Bytes()
}

func (t *text) canonicalStart() string {
	words := strings.Split(t.start, " ")
	if t.method() == "" {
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
		for _, via := range split(h.Value, ',') {
			values = append(values, canonicalVia(via))
		}
		return values
	case "record-route", "route":
		return split(h.Value, ',')
	case "contact": // a dialog can do without one that cannot be read
		for _, contact := range split(h.Value, ',') {
			if _, err := parseNameAddr(contact); err == nil {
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
	for _, p := range parameters(via[len(sentBy):]) {
		canonical += ";" + p.String()
	}
	return canonical
}

var startsMessage = regexp.MustCompile(`^\s*(SIP/2\.0 |[A-Z]+ \S+ SIP/2\.0|$)`)

// content returns the body. Over UDP a Content-Length that is wrong is more
// likely than a datagram that is cut short, or that has something behind its SDP.
func (t *text) content() []byte {
	length, err := strconv.ParseUint(t.header("Content-Length"), 10, 31)
	if err != nil || int(length) >= len(t.body) {
		return t.body
	}
	kind := mediaType(t.header("Content-Type"))
	selfDelimiting := kind == sdpType || strings.HasPrefix(kind, "multipart/")
	if selfDelimiting && !startsMessage.Match(t.body[length:]) {
		return t.body
	}
	return t.body[:length]
}
