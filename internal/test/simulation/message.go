package simulation

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
)

// status is a SIP response code.
type status int

// message is a SIP message in either direction.
type message struct{ *siptest.Message }

// status returns the response's code, or 0 for a request.
func (m *message) status() status {
	rest, isResponse := strings.CutPrefix(m.Start, "SIP/2.0 ")
	if !isResponse {
		return 0
	}
	code, _ := strconv.Atoi(rest[:3])
	return status(code)
}

// succeeded reports whether the message is a 2xx response. m may be nil, for no response.
func (m *message) succeeded() bool { return m != nil && m.status()/100 == 2 }

func (m *message) method() string {
	_, method, _ := strings.Cut(m.Header("CSeq"), " ")
	return method
}

func (m *message) sequence() string {
	number, _, _ := strings.Cut(m.Header("CSeq"), " ")
	return number
}

func (m *message) tag(header string) string { return parameter(m.Header(header), "tag") }

func (m *message) transactionKey() string {
	return parameter(m.Header("Via"), "branch") + " " + m.method()
}

func parameter(header, name string) string {
	_, rest, _ := strings.Cut(header, ";"+name+"=")
	value, _, _ := strings.Cut(rest, ";")
	return value
}

var userPattern = regexp.MustCompile(`sip:([^@>]*)@`)

// userOf returns the user of the first SIP URI in a text.
func userOf(text string) string { return firstMatch(userPattern, text) }

func firstMatch(pattern *regexp.Regexp, text string) string {
	if found := pattern.FindStringSubmatch(text); found != nil {
		return found[1]
	}
	return ""
}

// body is a message's content, with the headers that belong to it.
type body struct {
	content string
	headers []string
}

func sdpBody(sdp string) body { return body{sdp, []string{"Content-Type: application/sdp"}} }

func headers(lines ...string) body { return body{headers: lines} }

func (b body) with(lines ...string) body {
	b.headers = slices.Concat(b.headers, lines)
	return b
}

// q850Reason returns an empty body with a Reason header for a cause of the telephone network.
func q850Reason(cause int) body { return headers(fmt.Sprint("Reason: Q.850;cause=", cause)) }

// format returns the text of a message with the given first lines and this body.
func (b body) format(head ...string) string {
	lines := slices.Concat(head, b.headers)
	return fmt.Sprintf("%s\r\nContent-Length: %d\r\n\r\n%s", strings.Join(lines, "\r\n"), len(b.content), b.content)
}

// request is a request that the node has sent to a party.
type request struct {
	*message
	agent        *agent
	conn         *memnet.Conn // the connection on which it came, or nil for UDP
	toTag        string
	response     string // the latest response sent
	acknowledged bool
}

func (r *request) respond(code status, b body) {
	to := r.Header("To")
	if r.tag("To") == "" && r.toTag != "" && code != 100 {
		to += ";tag=" + r.toTag
	}
	if code < 300 { // In a redirection, this Contact would lead back here.
		b = b.with("Contact: <" + r.agent.uri("party") + ">")
	}
	r.response = b.format(
		fmt.Sprint("SIP/2.0 ", code, " Simulated"),
		"Via: "+r.Header("Via"),
		"From: "+r.Header("From"),
		"To: "+to,
		"Call-ID: "+r.Header("Call-ID"),
		"CSeq: "+r.Header("CSeq"),
	)
	r.respondAgain()
}

func (r *request) respondAgain() {
	if r.response != "" {
		r.agent.send(r.response, r.conn)
	}
}

// respondUntilACK sends an INVITE's final response until the ACK comes. If no ACK comes, it calls unacknowledged.
func (r *request) respondUntilACK(code status, b body, unacknowledged func()) {
	r.respond(code, b)
	r.agent.retransmit(r.respondAgain, func() bool { return r.acknowledged }, unacknowledged)
}
