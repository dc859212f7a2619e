package sip

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"regexp"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
	"example.com/psap-sip/sip/internal/repair"
)

// screen checks a received message before sipgo sees it. It returns the message in canonical form, or nil if the message is to be dropped.
func (a *Agent) screen(data []byte, from Address, reply func([]byte)) []byte {
	if isKeepAlive(data) {
		return data
	}
	t := repair.Cut(data)
	if !a.accepts(from.AddrPort.Addr(), t.Header("Call-ID")) {
		return nil
	}
	message, canonical, err := t.Parse()
	if err != nil {
		a.handleUnreadable(t, from, err, reply)
	}
	if _, isRequest := message.(*wire.Request); isRequest && !a.allowRequest() {
		return nil
	}
	return canonical
}

func isKeepAlive(data []byte) bool {
	return len(data) <= len("\r\n\r\n") && strings.Trim(string(data), "\r\n\x00") == ""
}

// handleUnreadable reports a trusted host's message that cannot be parsed, and responds with 400 if it can.
// If the message is an initial INVITE, handleUnreadable passes what it can salvage to Config.Refused.
func (a *Agent) handleUnreadable(t *repair.Message, from Address, cause error, reply func([]byte)) {
	defer a.recoverPanic()
	if !a.config.Trusted(from.AddrPort.Addr()) || t.Method() == "ACK" {
		return
	}
	a.config.Unreadable(from, cause)
	var status Status
	if t.Method() != "" && t.Header("Via") != "" && !errors.Is(cause, repair.ErrTooLarge) {
		status = badRequest
		reply(badRequestFor(t, cause))
	}
	if t.Method() == "INVITE" && !hasTag.MatchString(t.Header("To")) {
		a.config.Refused(salvage(t, from), status, cause)
	}
}

var hasTag = regexp.MustCompile(`(?i);\s*tag\s*=`)

// badRequestFor returns a 400 that is sent without a transaction. Its To tag is derived
// from the Via, so that each retransmission of the request gets the same response.
func badRequestFor(t *repair.Message, cause error) []byte {
	response := fmt.Appendf(nil, "SIP/2.0 %d %s\r\n", badRequest, badRequest.phrase())
	for _, h := range t.Headers {
		switch name := strings.ToLower(h.Name); {
		case name == "to" && !hasTag.MatchString(h.Value):
			response = fmt.Appendf(response, "To: %s;tag=%.8x\r\n", h.Value, sha256.Sum256([]byte(t.Header("Via"))))
		case name == "via", name == "from", name == "to", name == "call-id", name == "cseq":
			response = fmt.Appendf(response, "%s: %s\r\n", h.Name, h.Value)
		}
	}
	return fmt.Appendf(response, "Warning: 399 psap-sip %q\r\nContent-Length: 0\r\n\r\n", cause)
}

var numberInURI = regexp.MustCompile(`(?i)(?:sips?|tel):(\+?\d+)`)

// salvage describes a call from the readable parts of a malformed INVITE.
func salvage(t *repair.Message, from Address) *Incoming {
	var uri wire.Uri
	if words := strings.Fields(t.Start); len(words) > 1 {
		_ = wire.ParseUri(words[1], &uri) // A partly parsed URI is better than none.
	}
	req := wire.NewRequest(wire.INVITE, uri)
	for _, h := range t.Headers {
		header.Add(req, h.Name, h.Value)
	}
	req.SetBody(t.Content())
	in, _ := parseIncoming(req, from)
	found := numberInURI.FindStringSubmatch(t.Header("From"))
	if found != nil && in.Caller.Number == "" {
		in.Caller.Number = header.Printable(found[1])
	}
	return in
}
