package sip

import (
	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// A Header is an additional header for a message that a session sends. Line breaks and other
// unprintable characters in Value are sent as spaces, and a Value is cut off after 4096 characters.
type Header struct{ Name, Value string }

// maxHeader limits the value of a header that the owner gives us to send, in characters.
const maxHeader = 4096

// addOwnerHeaders adds the headers that a session's owner has given.
func addOwnerHeaders(m wire.Message, headers []Header) {
	for _, h := range headers {
		header.Add(m, h.Name, header.OneLine(h.Value, maxHeader))
	}
}
