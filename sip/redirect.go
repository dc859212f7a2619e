package sip

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/sip/internal/header"
)

// maxRedirects limits the total number of addresses to which one call is redirected, however many contacts each 3xx has.
const maxRedirects = 8

// destination is a target of the initial INVITE, and the server through which it is reached.
type destination struct {
	target URI
	server URI
	depth  int // how many redirections led to it
}

// redirect puts the contacts of a 3xx before the destinations that have not been tried. It skips a contact that would leave TLS.
func (d *dialler) redirect(res *wire.Response) {
	from := d.destination
	if from.depth >= d.invitation.Redirects {
		return
	}
	var found []destination
	for _, target := range contactsByPriority(res) {
		next := destination{target: target, server: target, depth: from.depth + 1}
		if target.Host() == "" { // The contact is a number or a URN, which only the same server can route.
			next.server = from.server
		}
		downgrades := from.server.transport() == TLS && next.server.transport() != TLS
		if !downgrades && d.redirectCount < maxRedirects {
			d.redirectCount++
			found = append(found, next)
		}
	}
	d.alternatives = append(found, d.alternatives...)
}

// contactsByPriority returns a message's usable contacts, the highest q first.
func contactsByPriority(m wire.Message) (targets []URI) {
	priority := func(contact string) float64 {
		q, err := strconv.ParseFloat(header.Parameter(contact, "q"), 64)
		if err != nil {
			return 1
		}
		return q
	}
	contacts := header.List(m, "Contact")
	slices.SortStableFunc(contacts, func(a, b string) int { return cmp.Compare(priority(b), priority(a)) })
	for _, contact := range contacts {
		a, _ := header.ParseNameAddr(contact) // After an error here, ParseURI rejects the address below.
		address, _, _ := strings.Cut(URI{a.URI}.String(), "?")
		if target, err := ParseURI(address); err == nil {
			targets = append(targets, target)
		}
	}
	return targets
}
