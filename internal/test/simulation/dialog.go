package simulation

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// The causes of Q.850 that the parties give.
const (
	causeUnknown          = 0
	causeNormal           = 16
	causeBusy             = 17
	causeTemporaryFailure = 41
	causeNoAudio          = 44
	causeTimer            = 102
)

type dialogKey struct{ callID, tag string }

// dialog is a party's end of a call leg.
type dialog struct {
	dialogKey
	agent         *agent
	local, remote string // the From and To of the party's requests
	target        string
	sequence      int

	invite    *request // the INVITE that began the dialog, if the node sent that INVITE
	confirmed bool
	over      bool
	// losesACK drops the party's ACK of the first INVITE's response, however often the node repeats that response.
	losesACK bool

	onRequest func(*request) // called for each request except BYE and OPTIONS
	onBye     func()         // called before a BYE from the node ends the dialog
	onEnd     func()
}

func (a *agent) newDialog(callID string) *dialog {
	d := &dialog{
		dialogKey: dialogKey{callID, fmt.Sprint("t", a.world.nextSerial())},
		agent:     a,
		onRequest: func(r *request) { r.respond(200, body{}) },
		onBye:     func() {},
		onEnd:     func() {},
	}
	a.dialogs[d.dialogKey] = d
	return d
}

func (a *agent) sortedDialogs() []*dialog {
	return slices.SortedFunc(maps.Values(a.dialogs), func(x, y *dialog) int { return cmp.Compare(x.tag, y.tag) })
}

// accept returns the dialog of an INVITE from the node.
func (a *agent) accept(invite *request) *dialog {
	d := a.newDialog(invite.Header("Call-ID"))
	invite.toTag = d.tag
	d.invite = invite
	d.local = invite.Header("To") + ";tag=" + d.tag
	d.remote = invite.Header("From")
	d.target = strings.Trim(invite.Header("Contact"), "<>")
	return d
}

// prepare returns the dialog of a call that a party is about to place.
func (a *agent) prepare(from, requestURI, to string) *dialog {
	d := a.newDialog(fmt.Sprint("call", a.world.nextSerial()))
	d.local = "<" + a.uri(from) + ">;tag=" + d.tag
	d.remote = "<" + to + ">"
	d.target = requestURI
	return d
}

func (d *dialog) compose(method, branch string, sequence int, b body) string {
	a := d.agent
	return b.format(
		method+" "+d.target+" SIP/2.0",
		fmt.Sprintf("Via: SIP/2.0/%s %v;branch=%s", strings.ToUpper(a.transport()), a.address, branch),
		"Max-Forwards: 70",
		"From: "+d.local,
		"To: "+d.remote,
		"Call-ID: "+d.callID,
		fmt.Sprint("CSeq: ", sequence, " ", method),
		"Contact: <"+a.uri("party")+">",
	)
}

func (d *dialog) newBranch() string { return fmt.Sprint("z9hG4bK", d.agent.world.nextSerial()) }

// request sends a request other than INVITE. It calls done with the final response, or with nil if none comes. done may be nil.
func (d *dialog) request(method string, b body, done func(*message)) {
	d.sequence++
	d.agent.transact(d.compose(method, d.newBranch(), d.sequence, b), func(res *message) {
		if done != nil {
			done(res)
		}
	})
}

// sendInvite sends an INVITE or a re-INVITE, and acknowledges the response. It returns a function that sends CANCEL.
func (d *dialog) sendInvite(b body, done func(*message)) (cancel func()) {
	d.sequence++
	sequence := d.sequence
	branch := d.newBranch()
	first := !d.confirmed
	cancellation := d.compose("CANCEL", branch, sequence, body{})
	reported := false
	d.agent.transact(d.compose("INVITE", branch, sequence, b), func(res *message) {
		if res != nil {
			d.acknowledge(res, branch, sequence, first)
		}
		if !reported {
			reported = true
			done(res)
		}
	})
	return func() { d.agent.transact(cancellation, func(*message) {}) }
}

func (d *dialog) acknowledge(res *message, branch string, sequence int, first bool) {
	d.remote = res.Header("To")
	if res.succeeded() {
		d.confirmed = true
		d.target = strings.Trim(res.Header("Contact"), "<>")
		branch = d.newBranch()
	}
	if !first || !d.losesACK {
		d.agent.send(d.compose("ACK", branch, sequence, body{}), nil)
	}
}

// ringing reports whether the node's INVITE awaits its final response.
func (d *dialog) ringing() bool { return d.invite != nil && !d.confirmed && !d.over }

func (d *dialog) progress(code status, b body) {
	if d.ringing() {
		d.invite.respond(code, b)
	}
}

func (d *dialog) answer(b body) {
	if d.ringing() {
		d.confirmed = true
		d.invite.respondUntilACK(200, b, func() { d.hangUp(q850Reason(causeTimer)) })
	}
}

func (d *dialog) reject(code status, lines ...string) {
	if d.ringing() {
		d.invite.respondUntilACK(code, headers(lines...), func() {})
		d.end()
	}
}

func (d *dialog) hangUp(reason body) {
	if d.confirmed && !d.over {
		d.request("BYE", reason, nil)
		d.end()
	}
}

func (d *dialog) end() {
	if !d.over {
		d.over = true
		delete(d.agent.dialogs, d.dialogKey)
		d.onEnd()
	}
}

func (d *dialog) serve(r *request) {
	switch r.method() {
	case "BYE":
		d.onBye()
		r.respond(200, body{})
		d.end()
	case "OPTIONS":
		switch {
		case d.ringing() && d.agent.ignoresEarlyProbes:
		case d.ringing() && d.agent.deniesEarlyDialogs:
			r.respond(481, body{})
		default:
			r.respond(200, body{})
		}
	default:
		d.onRequest(r)
	}
}
