package sip

import (
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

var withMSD = siptest.Multipart(siptest.Part(sdpType, "", offer), siptest.Part(msdType, "m@v", "\x03\x01"))

func TestNoRequirementRefusesACall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		d.Invite(withMSD, siptest.Mixed, "Require: timer, precondition, sec-agree")
		equalSlices(t, "warnings", r.call().Data.Warnings, "the INVITE requires what we do not support, which was ignored: precondition, sec-agree")
		d.Request("UPDATE", offer, "Require: precondition").Expect("200 UPDATE")
		d.Request("INFO", "", "Require: sec-agree").Expect("200 INFO")
		for _, method := range []string{"NOTIFY", "PRACK"} {
			d.Request(method, "").Expect("200 " + method)
		}
	})
}

var contentLength = regexp.MustCompile(`Content-Length: \d+\r\n`)

func TestAWrongContentLengthOverUDP(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, line := range []string{fmt.Sprintln("Content-Length:", len(withMSD)+2), fmt.Sprintln("l:", len(withMSD)-12), "Content-Length: many\n", "Content-Length: 0\n", ""} {
			r := newRig(t, Config{})
			d := r.trunk("sip:112@x")
			d.Send(d.Server, contentLength.ReplaceAllString(d.Compose("INVITE", withMSD, siptest.Mixed), line))
			d.Answered().Has(t, "RTP/AVP 8 101")
			equal(t, line, string(r.call().Data.MSD.Octets), "\x03\x01")
		}
	})
}

// refusedCall is one call of Config.Refused.
type refusedCall struct {
	*Incoming
	status Status
	err    error
}

// newRefusalRig returns a rig, and a log of the calls that its agent refuses.
func newRefusalRig(t *testing.T) (*rig, *serial.Log[refusedCall]) {
	refusals := new(serial.Log[refusedCall])
	logRefusal := func(in *Incoming, status Status, err error) { refusals.Add(refusedCall{in, status, err}) }
	return newRig(t, Config{Refused: logRefusal}), refusals
}

func TestWhatCannotBeAnsweredIsReported(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for header, want := range map[string]struct {
			status Status
			err    string
		}{
			"CSeq: x":                   {400, "its CSeq header cannot be read"},
			"Call-ID":                   {400, "it has no Call-ID header"},
			"To: <>":                    {400, "its To header cannot be read"},
			"From: <:sip:+43677000111@": {400, "its From header cannot be read"},
			"To: <sip:112@x>;tag=gone":  {481, "its To header has the tag of a call that we do not hold"},
			"Max-Forwards: 0":           {483, "its Max-Forwards is 0, so it is going round in a loop"},
		} {
			r, refusals := newRefusalRig(t)
			for i, d := range []*siptest.Dialog{r.trunk("sip:112@x"), r.tcp()} {
				d.Request("INVITE", withMSD, siptest.Mixed, header)
				reply, err := d.Inbox.Await(siptest.Context(t), func(*siptest.Message) bool { return true })
				testenv.Check(t, err)
				reply.Has(t, fmt.Sprint("SIP/2.0 ", want.status), d.Branch)
				testenv.AwaitAtLeast(t, "the reported refusals", i+1, func() int { return len(refusals.All()) })
				got := refusals.All()[i]
				equal(t, header+": the caller", got.Caller.Number, "+43677000111")
				equal(t, header+": the MSD", string(got.Data.MSD.Octets), "\x03\x01")
				equal(t, header+": the status", got.status, want.status)
				equal(t, header+": the error", got.err.Error(), want.err)
				d.Request("OPTIONS", "").Expect("200 OPTIONS")
			}
		}
	})
}

func TestWhatACallCanDoWithoutMayBeBroken(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, header := range []string{"Contact: <", "Max-Forwards: many", "Route: <", "Record-Route: ???", "Subject: a\r\nno colon", "CSeq: 4000000000 INVITE"} {
			newRig(t, Config{}).trunk("sip:112@x").Request("INVITE", offer, header).Answered()
		}
	})
}

func TestWhereTheCallersNumberIs(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		const anonymous = "From: <sip:anonymous@anonymous.invalid>;tag=peer"
		type caller struct{ number, phoneContext string }
		for want, headers := range map[caller][]string{
			{"+431", ""}:         {anonymous, "Remote-Party-ID: <sip:112@a>;party=called, <sip:+431@a>;party=calling;privacy=full"},
			{"+432", ""}:         {anonymous, "P-Asserted-Identity: <sip:anonymous@a>", "P-Preferred-Identity: <tel:+432>"},
			{"+43677000111", ""}: {"Remote-Party-ID: <sip:+433@a>"},
			{"7042", "+4930"}:    {"From: <tel:7042;phone-context=+4930>;tag=peer"},
			{"7043", "a.b"}:      {"P-Asserted-Identity: <sip:7043;phone-context=a.b@c;user=phone>"},
			{"7044", "+49"}:      {"From: tel:7044;phone-context=+49;tag=peer"},
		} {
			r := newRig(t, Config{})
			r.trunk("sip:112@x").Invite(offer, headers...)
			equal(t, "caller", caller{r.call().Caller.Number, r.call().PhoneContext}, want)
		}
	})
}

func TestWhereTheCallWasSentBefore(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for want, headers := range map[string][]string{
			"": nil,
			"urn:service:sos.ecall.manual 112 +43800": {
				"History-Info: <urn:service:sos.ecall.manual?Reason=SIP%3Bcause%3D302>;index=1, <sip:112@a?Privacy=none>;index=1.1",
				"history-info: <tel:+43-800>;index=1.1.1;mp=1.1",
			},
			"0112 112":        {`Diversion: "Who, me?" <sip:0112@a;user=phone>;reason=unconditional, <>, sip:112@b;counter=1`},
			"urn:service:sos": {"P-Called-Party-ID: <urn:service:sos>"},
		} {
			r := newRig(t, Config{})
			r.trunk("sip:900@x").Invite(offer, headers...)
			var users []string
			for _, target := range r.call().EarlierTargets() {
				users = append(users, target.User())
			}
			equal(t, "the earlier targets", strings.Join(users, " "), want)
		}
	})
}

func TestOneInviteByTwoPaths(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		first, second := r.trunk("sip:112@x"), r.trunk("sip:112@x")
		second.ID = first.ID
		first.Request("INVITE", "v=0\r\n").Expect("488 INVITE")
		next[Ended](r)
		second.Invite(offer) // The copy is a new call, because the first INVITE was rejected.
		first.Sequence = 0
		first.Request("INVITE", offer).Expect("482 INVITE")
		synctest.Wait()
		equal(t, "calls", len(r.calls.All()), 2)
	})
}

func TestMaxForwardsCountsDown(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.trunk("sip:112@x").Invite(offer, "Max-Forwards: 5")
		r.dial(pbx.URI("operator"), func(i *Invitation) { i.Hops = r.call().Hops + 1 })
		equal(t, "Max-Forwards", pbx.Expect("INVITE").Header("Max-Forwards"), "4")
	})
}

func TestARefreshThatIsRefusedForItsForm(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		d.Invite(offer, "Allow: UPDATE", "Session-Expires: 2;refresher=uas")
		d.Reply(d.Expect("UPDATE"), 422, "", "Min-SE: 3")
		d.Reply(d.Expect("UPDATE").Has(t, "Session-Expires: 3;", "Min-SE: 3"), 501, "")
		d.Reply(d.Expect("INVITE"), 488, "")
		for _, method := range []string{"UPDATE", "INVITE", "UPDATE"} { // These refusals last longer than the interval.
			d.Reply(d.Expect(method), 403, "")
		}
		d.NeverWithin(3*time.Second-time.Millisecond, "BYE") // The last refusal began a whole interval.
	})
}

func TestUpdateInAnEarlyDialog(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"), func(i *Invitation) { i.EarlyMedia = true })
		invite := pbx.Expect("INVITE")
		pbx.Reply(invite, 183, offer)
		next[Progress](r)
		pbx.Early(invite).Request("UPDATE", siptest.SDP(netip.MustParseAddrPort("127.0.0.1:4100"), "0")).Expect("200 UPDATE").Has(t, "m=audio 5006 RTP/AVP 0\r\n")
		equal(t, "early", next[MediaChanged](r).Media.Remote.Port(), 4100)
		pbx.Reply(invite, 200, offer)
		equal(t, "after the 200, which repeats the 183", next[MediaChanged](r).Media.Remote.Port(), 4100)
	})
}

func replaces(d *siptest.Dialog) string {
	_, tag, _ := strings.Cut(d.Remote, "tag=")
	return "Replaces: " + d.ID + ";from-tag=peer;to-tag=" + tag
}

func TestReplaces(t *testing.T) {
	moved := siptest.SDP(netip.MustParseAddrPort("127.0.0.1:4100"), "8")
	nobody := Config{Trusted: func(netip.Addr) bool { return false }}
	runSimulated(t, "an operator's leg", func(t *testing.T) {
		r := newRig(t, nobody)
		pbx := siptest.UDP(t, loopback)
		stranger := siptest.UDP(t, "127.0.7.1")
		s := r.dial(pbx.URI("operator"))
		old, _ := pbx.Accept(offer)
		next[Answered](r)
		r.dial(stranger.URI("known"))
		stranger.Expect("INVITE")
		stranger.Dialog(r.at(0), "sip:psap@x").Request("INVITE", moved, replaces(old)).Expect("403 INVITE")

		d := pbx.Dialog(r.at(0), "sip:psap@x")
		d.Invite(moved, replaces(old), "Require: replaces").Has(t, "m=audio 5006")
		pbx.Reply(pbx.Expect("BYE").Has(t, old.ID), 200, "")
		equal(t, "audio", next[MediaChanged](r).Media.Remote.Port(), 4100)
		s.HangUp()
		pbx.Reply(pbx.Expect("BYE").Has(t, d.ID), 200, "")
	})
	runSimulated(t, "a leg that rings", func(t *testing.T) {
		r := newRig(t, nobody)
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"))
		invite := pbx.Expect("INVITE")
		pbx.Reply(invite, 180, "")
		next[Ringing](r)
		pbx.Dialog(r.at(0), "sip:psap@x").Invite(moved, replaces(pbx.Early(invite)))
		pbx.Reply(pbx.Expect("CANCEL"), 200, "")
		pbx.Reply(invite, 487, "")
		next[Answered](r)
	})
	runSimulated(t, "the caller's leg, or none", func(t *testing.T) {
		r := newRig(t, Config{})
		old := r.trunk("sip:112@x")
		old.Invite(offer)
		r.trunk("sip:112@x").Invite(moved, replaces(old))
		old.Reply(old.Expect("BYE"), 200, "")
		synctest.Wait()
		equal(t, "calls", len(r.calls.All()), 1)
		r.trunk("sip:112@x").Invite(moved, replaces(old))
		equal(t, "calls", len(r.calls.All()), 2)
	})
}

func TestAHostThatACallerNamesIsAcceptedOnlyInThatDialog(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		spare, named := siptest.UDP(t, "127.0.8.1"), siptest.UDP(t, "127.0.8.2")
		r := newRig(t, Config{
			Trusted: func(ip netip.Addr) bool { return ip.String() == loopback },
			Known:   func(ip netip.Addr) bool { return ip == spare.Addr.Addr() },
		})
		d := r.trunk("sip:112@x")
		d.Invite(offer, "Contact: <"+named.URI("car")+">")
		named.Dialog(r.at(0), "sip:x").Request("OPTIONS", "")
		direct := *d
		direct.Peer = named
		direct.Request("BYE", "").Expect("200 BYE")
		next[Ended](r)
		direct.Request("INFO", "")
		spare.Dialog(r.at(0), "sip:x").Request("OPTIONS", "").Expect("200 OPTIONS")
		outlastTransactions()
		equalSlices(t, "replies", named.Names(), "200 BYE")
	})
}

func TestCredentialsGoOnlyToTheirHost(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for _, c := range []struct {
			name, contact string
			proxied       bool
			status        int
			answered      bool
		}{
			{"the trunk", loopback, false, 401, true},
			{"another of its hosts", "127.0.9.1", false, 401, true},
			{"the caller's own host", "127.0.8.3", false, 401, false},
			{"that host, through the trunk", "127.0.8.3", true, 401, false},
			{"the trunk as a proxy", "127.0.8.3", true, 407, true},
		} {
			r := newRig(t, Config{})
			challenger := siptest.UDP(t, c.contact)
			d := r.trunk("sip:ring@x")
			headers := []string{"Contact: <" + challenger.URI("car") + ">"}
			if c.proxied {
				challenger = d.Peer
				headers = append(headers, "Record-Route: <"+d.URI("proxy")+";lr>")
			}
			d.Request("INVITE", offer, headers...)
			r.call().Answer(Answer{Credentials: Credentials{"psap", "secret"}, Realm: []netip.Prefix{netip.MustParsePrefix("127.0.9.0/24")}})
			d.Answered()
			r.call().Ping(time.Minute)
			challenger.Reply(challenger.Expect("OPTIONS"), c.status, "", "WWW-Authenticate: "+challenge, "Proxy-Authenticate: "+challenge)
			want := Status(c.status)
			if c.answered {
				challenger.Reply(challenger.Expect("OPTIONS").Has(t, "Authorization: Digest"), 200, "")
				want = OK
			}
			equal(t, c.name, next[Pinged](r).Status, want)
		}
	})
}

func TestLeaveWaitsForTheACK(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		d.Request("INVITE", offer).Answered()
		long := strings.Repeat("ab", 140)
		r.call().Leave([]Header{{"X-Long", long}})
		d.Request("OPTIONS", "").Expect("200 OPTIONS")
		d.NeverWithin(31*time.Second, "BYE") // The agent waits 32 s for the ACK.
		d.Request("ACK", "")
		d.Reply(d.Expect("BYE").Has(t, "X-Long: "+long+"\r\n"), 200, "")
	})
}
