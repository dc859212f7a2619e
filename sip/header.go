package sip

import (
	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// Header is a header for an INVITE. Its value stays on one line whatever it holds.
type Header struct{ Name, Value string }

// maxHeader bounds the value of a header that we are given to send, in characters.
const maxHeader = 4096

// addOwnerHeaders adds the headers that a session's owner has given.
func addOwnerHeaders(m wire.Message, headers []Header) {
	for _, h := range headers {
		header.Add(m, h.Name, header.OneLine(h.Value, maxHeader))
	}
}
