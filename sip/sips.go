package sip

import (
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// cannotSendToSIPS reports whether a response comes from a phone like baresip 1.0. That phone answers a sips: call
// with a sip: Contact, and cannot send requests to our sips: Contact, so its BYE would never arrive.
func cannotSendToSIPS(res *wire.Response) bool {
	contact, _ := header.ParseNameAddr(header.Get(res, "Contact"))
	return !(URI{contact.URI}).isSIPS() && strings.HasPrefix(header.Get(res, "Server"), "baresip")
}

// offerPlainContact gives the far end our address as a sip: URI over TLS, by a re-INVITE that changes nothing else.
func (s *Session) offerPlainContact() {
	contact := &s.dialog.contact.wire
	contact.Scheme = "sip"
	contact.UriParams = wire.HeaderParams{{K: "transport", V: string(TLS)}}
	s.reinvite(s.negotiation.repeatAsOffer(), func(Status, *wire.Response) {})
}
