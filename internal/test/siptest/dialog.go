package siptest

import (
	"crypto/rand"
	"fmt"
	"net/netip"
	"strings"
)

// Dialog is the peer's side of a call.
type Dialog struct {
	*Peer
	Server                    netip.AddrPort
	ID, Local, Remote, Target string
	Sequence, inviteSequence  int
	Branch                    string // the Via branch of the last request
}

// Dialog prepares a call from +43677000111 to a URI at a server.
func (p *Peer) Dialog(server netip.AddrPort, uri string) *Dialog {
	return &Dialog{
		Peer:   p,
		Server: server,
		ID:     rand.Text(),
		Local:  "<sip:+43677000111@trunk.invalid>;tag=peer",
		Remote: "<" + uri + ">",
		Target: uri,
	}
}

// Accept answers the next INVITE with 200, and waits for the ACK. It returns the dialog and the INVITE.
func (p *Peer) Accept(body string, headers ...string) (*Dialog, *Message) {
	p.tb.Helper()
	invite := p.Expect("INVITE")
	p.Reply(invite, 200, body, headers...)
	ack := p.Expect("ACK")
	for ack.Header("Call-ID") != invite.Header("Call-ID") {
		ack = p.Expect("ACK")
	}
	return p.Early(invite), invite
}

// Early returns the dialog that Reply creates when it responds to the INVITE.
func (p *Peer) Early(invite *Message) *Dialog {
	return &Dialog{
		Peer:   p,
		Server: invite.From,
		ID:     invite.Header("Call-ID"),
		Local:  invite.Header("To") + ";tag=peer",
		Remote: invite.Header("From"),
		Target: strings.Trim(invite.Header("Contact"), "<>"),
	}
}

// Compose returns the dialog's next request without sending it. Each given header replaces the default
// header with the same name. A name without a colon, such as "From", removes that header.
func (d *Dialog) Compose(method, body string, headers ...string) string {
	sequence := d.inviteSequence
	if method != "CANCEL" {
		d.Branch = "z9hG4bK" + rand.Text()
	}
	if method != "ACK" && method != "CANCEL" {
		d.Sequence++
		sequence = d.Sequence
		if method == "INVITE" {
			d.inviteSequence = sequence
		}
	}
	return compose(method+" "+d.Target+" SIP/2.0", []string{
		d.Via(d.Branch), "Max-Forwards: 70", "From: " + d.Local, "To: " + d.Remote, "Call-ID: " + d.ID,
		fmt.Sprint("CSeq: ", sequence, " ", method), "Contact: <" + d.URI("peer") + ">",
	}, headers, body)
}

// Request sends the dialog's next request.
func (d *Dialog) Request(method, body string, headers ...string) *Dialog {
	d.tb.Helper()
	d.Send(d.Server, d.Compose(method, body, headers...))
	return d
}

// Answered waits for the 200 to an INVITE, and stores its To tag and Contact in the dialog. It does not send the ACK.
func (d *Dialog) Answered() *Message {
	d.tb.Helper()
	ok := d.Expect("200 INVITE")
	d.Remote = ok.Header("To")
	d.Target = strings.Trim(ok.Header("Contact"), "<>")
	return ok
}

// Invite sends an INVITE or re-INVITE, and acknowledges and returns the 200.
func (d *Dialog) Invite(body string, headers ...string) *Message {
	d.tb.Helper()
	ok := d.Request("INVITE", body, headers...).Answered()
	d.Request("ACK", "")
	return ok
}
