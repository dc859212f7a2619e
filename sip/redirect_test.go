package sip

import (
	"fmt"
	"strings"
	"testing"

	wire "github.com/emiago/sipgo/sip"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/sip/internal/repair"
)

func followRedirects(i *Invitation) {
	i.Redirects = 3
	i.Credentials = Credentials{"psap", "secret"}
}

func TestRedirectionsAreFollowedByPriority(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		other := siptest.UDP(t, "127.0.6.1")
		r.dial(pbx.URI("operator"), followRedirects)
		contacts := fmt.Sprintf("Contact: <tel:200>;q=0.2, <mailto:a@b>, <%s?Subject=x>;q=0.9", other.URI("night"))
		pbx.Reply(pbx.Expect("INVITE"), 302, "", contacts)

		other.Reply(other.Expect("INVITE").Has(t, "INVITE "+other.URI("night")+" SIP", "To: <sip:operator@"), 401, "", "WWW-Authenticate: "+challenge)
		pbx.Reply(pbx.Expect("INVITE").Has(t, "INVITE tel:200 "), 401, "", "WWW-Authenticate: "+challenge)
		pbx.Reply(pbx.Expect("INVITE").Has(t, `username="psap"`), 200, offer)
		next[Answered](r)
		outlastTransactions()
		for _, m := range other.Inbox.All() {
			m.Lacks(t, "Authorization")
		}
	})
}

func TestRedirectionsEnd(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, c := range []struct{ redirects, contacts, invites int }{{0, 1, 1}, {3, 1, 4}, {3, 20, 1 + maxRedirects}} {
			r := newRig(t, Config{})
			pbx := siptest.UDP(t, loopback)
			r.dial(pbx.URI("operator"), func(i *Invitation) { i.Redirects = c.redirects })
			for range c.invites {
				pbx.Reply(pbx.Expect("INVITE"), 302, "", "Contact: <tel:1>"+strings.Repeat(", <tel:2>", c.contacts-1))
			}
			equal(t, "status", next[Ended](r).Status, 302)
		}
	})
}

func TestARedirectionKeepsToTLS(t *testing.T) {
	secure, _ := ParseURI("sips:operator@pbx.invalid")
	d := dialler{invitation: Invitation{Redirects: 3}, destination: destination{target: secure, server: secure}}
	res, err := repair.NewParser().ParseSIP([]byte("SIP/2.0 302 Moved\r\nContact: <sip:a@pbx.invalid>, <sip:b@pbx.invalid;transport=tls>\r\nContent-Length: 0\r\n\r\n"))
	equal(t, "error", err, nil)
	d.redirect(res.(*wire.Response))
	var users []string
	for _, alternative := range d.alternatives {
		users = append(users, alternative.target.User())
	}
	equalSlices(t, "the destinations", users, "b")
}

func TestA422IsTriedAgainWithItsInterval(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"))
		pbx.Reply(pbx.Expect("INVITE"), 422, "", "Min-SE: 3600")
		pbx.Reply(pbx.Expect("INVITE").Has(t, "Session-Expires: 3600\r\n", "Min-SE: 3600\r\n"), 422, "", "Min-SE: 3600")
		equal(t, "a second one that asks for no more", next[Ended](r).Status, intervalTooSmall)
	})
}
