package sip

import (
	"fmt"
	"log/slog"
	"net/netip"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestAnswersEveryKindOfURI(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for uri, dialled := range map[string]string{
			"sip:112@psap.invalid;user=phone": "112", "tel:112;phone-context=+43": "112", "tel:+43-1-234": "+431234",
			"urn:service:sos": "urn:service:sos", "urn:service:SOS.ecall.manual": "urn:service:sos.ecall.manual",
		} {
			r := newRig(t, Config{})
			d := r.trunk(uri)
			d.Invite(offer).Has(t, "m=audio 5004 RTP/AVP 8 101", "To: <"+uri+">;tag=")
			equal(t, uri, r.call().Dialled.User(), dialled)
			r.call().HangUp()
			d.Reply(d.Expect("BYE").Has(t, "From: <"+uri+">;tag="), 200, "")
		}
	})
}

func TestSpellingsOfHeaders(t *testing.T) {
	for name, c := range map[string]struct {
		headers []string
		want    string
	}{
		"a space before the tag": {[]string{"From: <sip:1@a>; tag=peer"}, "tag=peer"},
		"a tag in capitals":      {[]string{"From: <sip:1@a>;TAG=peer"}, "tag=peer"},
		"compact forms":          {[]string{"k: timer", "x: 1800"}, "Session-Expires: 1800;refresher=uac"},
		"an empty Content-Type":  {[]string{"Content-Type: "}, "m=audio 5004"},
		"a folded header":        {[]string{"Session-Expires: 900;\r\n refresher=uas"}, "Session-Expires: 900;refresher=uas"},
		"100rel required":        {[]string{"Require: 100rel"}, "m=audio 5004"},
	} {
		runSimulated(t, name, func(t *testing.T) {
			d := newRig(t, Config{}).trunk("sip:112@x")
			d.Invite(offer, c.headers...).Has(t, c.want)
			d.Request("BYE", "").Expect("200 BYE")
		})
	}
	runSimulated(t, "a quoted parameter in Via", func(t *testing.T) {
		d := newRig(t, Config{}).trunk("sip:112@x")
		d.Invite(offer, d.Via("z9hG4bKa")+`;oc-algo="loss,a;b"`).Has(t, `oc-algo="loss,a;b"`)
	})
}

func TestCallersIdentity(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		r.trunk("sip:112@x").Invite(offer, `From: "A \"B\"" <sip:anonymous@anonymous.invalid>;tag=peer`, "P-Asserted-Identity: <sip:user@a>, <tel:+4367712>")
		equal(t, "caller", r.call().Caller, Identity{"+4367712", `A "B"`})
	})
}

func TestThe200IsRepeatedUntilItsACK(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		copies := func(cseq string) (n int) {
			for _, m := range d.All("200 INVITE") {
				if m.Header("CSeq") == cseq {
					n++
				}
			}
			return n
		}
		d.Request("INVITE", offer).Answered()
		next[MediaChanged](r) // The event does not wait for the ACK.
		branch := d.Branch
		testenv.AwaitValue(t, "the copies of the 200", 3, func() int { return copies("1 INVITE") })
		d.Request("INFO", "x", "Content-Type: text/plain").Expect("200 INFO") // The INFO overtakes the ACK.
		d.Request("ACK", "", d.Via(branch))                                   // The ACK has the INVITE's branch.
		outlastTransactions()
		equal(t, "copies of the 200 after its ACK", copies("1 INVITE"), 3)
		d.Request("INVITE", offer).Answered()
		testenv.AwaitValue(t, "the copies of the re-INVITE's 200", 2, func() int { return copies("3 INVITE") })
		d.Request("ACK", "")
		outlastTransactions()
		equal(t, "copies of the re-INVITE's 200 after its ACK", copies("3 INVITE"), 2)
	})
}

func TestLateOffer(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		d.Request("INVITE", "").Answered().Has(t, "m=audio 5004 RTP/AVP 8 0 101")
		d.Request("ACK", siptest.SDP(netip.MustParseAddrPort("127.0.0.1:4002"), "0"))
		m := next[MediaChanged](r).Media
		equal(t, "the address", m.Remote.String(), "127.0.0.1:4002")
		equal(t, "the codec", m.Codec, PCMU)
		equal(t, "Send", m.Send, true)
	})
}

func TestOffersOfRealTrunks(t *testing.T) {
	const audio = "m=audio 4000 RTP/AVP 8\r\n"
	const head = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
	for name, c := range map[string]struct{ sdp, lines string }{
		"other streams first": {
			head + "m=audio 0 RTP/AVP 0\r\nm=video 5000 RTP/AVP 96\r\nm=text 5002 RTP/AVP 98\r\nm=image 0 udptl t38\r\n" + audio,
			"m=audio 0 RTP/AVP 0|m=video 0 RTP/AVP 96|m=text 0 RTP/AVP 98|m=image 0 udptl t38|m=audio 5004 RTP/AVP 8",
		},
		"G.711 last": {
			head + "m=audio 4000 RTP/AVP 96 97 98 18 9 8 0 99\r\na=rtpmap:96 EVS/16000\r\na=rtpmap:97 AMR-WB/16000\r\na=rtpmap:98 telephone-event/16000\r\na=rtpmap:99 telephone-event/8000\r\n",
			"m=audio 5004 RTP/AVP 8 99",
		},
		"untidy":            {"v=0\no=a b 1 1 IN IP4 127.0.0.1\nt=0 0\nb=XYZ:1\n" + audio + "c=IN IP4 127.0.0.1", "m=audio 5004 RTP/AVP 8"},
		"a dynamic payload": {head + "m=audio 4000 RTP/AVP 110\r\na=rtpmap:110 pcma/8000/1\r\n", "m=audio 5004 RTP/AVP 110"},
	} {
		runSimulated(t, name, func(t *testing.T) {
			r := newRig(t, Config{})
			ok := r.trunk("sip:112@x").Invite(c.sdp)
			equal(t, "m= lines", strings.Join(regexp.MustCompile(`m=[^\r]*`).FindAllString(ok.Body, -1), "|"), c.lines)
			m := next[MediaChanged](r).Media
			equal(t, "the address", m.Remote.String(), "127.0.0.1:4000")
			equal(t, "the codec", m.Codec, PCMA)
		})
	}
}

func TestHoldAndResume(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		first := d.Invite(offer)
		next[MediaChanged](r)
		equal(t, "a refresh's SDP", d.Invite(offer).Body, first.Body)
		next[MediaChanged](r)
		for _, c := range []struct {
			sdp, answer string
			send        bool
		}{
			{offer + "a=sendonly\r\n", "a=recvonly", false},
			{offer + "a=inactive\r\n", "a=inactive", false},
			{offer + "a=recvonly\r\n", "a=sendonly", true},
			{strings.Replace(offer, "c=IN IP4 127.0.0.1", "c=IN IP4 0.0.0.0", 1), "a=recvonly", false},
			{offer, "a=sendrecv", true},
		} {
			d.Invite(c.sdp).Has(t, c.answer)
			equal(t, c.answer, next[MediaChanged](r).Media.Send, c.send)
		}
		d.Request("UPDATE", siptest.SDP(netip.MustParseAddrPort("127.0.0.1:4100"), "0")).Expect("200 UPDATE").Has(t, "RTP/AVP 0\r\n")
		m := next[MediaChanged](r).Media
		equal(t, "the address after UPDATE", m.Remote.String(), "127.0.0.1:4100")
		equal(t, "the codec after UPDATE", m.Codec, PCMU)
		d.Request("INVITE", "v=0\r\nm=image 4000 udptl t38\r\n").Expect("488 INVITE")
		d.Request("BYE", "").Expect("200 BYE")
		equal(t, "end", next[Ended](r).Cause, HungUp)
	})
}

func TestRequestsFollowTheRouteAndTheNewContact(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		proxy := siptest.UDP(t, loopback)
		routes := []string{"<" + proxy.URI("edge") + ";lr>"}
		for i := range 12 {
			routes = append(routes, fmt.Sprintf("<sip:core%d.invalid;lr;state=%s>", i, strings.Repeat("x", 100)))
		}
		d := r.trunk("sip:112@x")
		ok := d.Invite(offer, "Record-Route: "+routes[0], "Record-Route: "+strings.Join(routes[1:], ", "))
		if len(ok.Raw) <= 1300 {
			t.Errorf("the 200 has %d octets, want more than 1300", len(ok.Raw))
		}
		d.Invite(offer, "Contact: <sip:moved@127.0.0.1:9>")
		r.call().HangUp()
		bye := proxy.Expect("BYE").Has(t, "BYE sip:moved@127.0.0.1:9 ")
		equal(t, "routes", bye.Header("Route"), strings.Join(routes, ", "))
		equal(t, "source", bye.From, r.at(0))
		proxy.Reply(bye, 100, "")
		proxy.Reply(bye, 200, "")
	})
}

func TestCancel(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:ring@x").Request("INVITE", offer)
		d.Expect("180 INVITE")
		d.Request("CANCEL", "").Expect("200 CANCEL")
		d.Expect("487 INVITE")
		equal(t, "cause", next[Ended](r).Cause, Cancelled)
	})
}

func TestSessionTimers(t *testing.T) {
	runSimulated(t, "a caller that vanishes is released", func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		d.Invite(offer, "Supported: timer", "Session-Expires: 1800").Has(t, "Require: timer", "refresher=uac")
		refreshed := time.Now()
		d.Request("UPDATE", "", "Supported: timer", "Session-Expires: 2").Expect("200 UPDATE")
		bye := d.Expect("BYE")
		d.Reply(bye, 200, "")
		equal(t, "cause", next[Ended](r).Cause, Expired)
		equal(t, "the time from the refresh to the BYE", bye.At.Sub(refreshed), 2*time.Second)
	})
	for method, allow := range map[string]string{"UPDATE": "Allow: INVITE, UPDATE", "INVITE": "Allow: INVITE"} {
		runSimulated(t, "we refresh by "+method, func(t *testing.T) {
			d := newRig(t, Config{}).trunk("sip:112@x")
			d.Invite(offer, allow, "Supported: timer", "Session-Expires: 3;refresher=uas")
			for range 3 {
				d.Reply(d.Expect(method), 200, map[string]string{"INVITE": offer}[method], "Session-Expires: 3;refresher=uac")
			}
			d.NeverWithin(3*time.Second-time.Millisecond, "BYE") // The last refresh began a whole interval.
		})
	}
}

func TestInfo(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.trunk("sip:112@x")
		d.Invite(offer)
		d.Request("INFO", "?", "Content-Type: application/x-unknown").Expect("200 INFO")
		d.Request("INFO", "?", "Info-Package: other").Expect("469 INFO")
		d.Request("INFO", "Signal=10\r\nDuration=100\r\n", "Content-Type: application/dtmf-relay").Expect("200 INFO")
		equal(t, "key", next[Key](r).Key, '*')
		r.call().SendData(Data{Control: &Control{RequestMSD: true}})
		d.Reply(d.Expect("INFO").Has(t, "Info-Package: EmergencyCallData.eCall.MSD", "Content-Disposition: Info-Package", `action="send-data"`), 481, "")
		equal(t, "status", next[InfoFailed](r).Status, noSuchDialog)
		d.Request("BYE", "").Expect("200 BYE")
	})
}

func TestAddresses(t *testing.T) {
	runSimulated(t, "advertised", func(t *testing.T) {
		r := newRig(t, Config{Advertise: netip.MustParseAddr("127.9.9.9"), LocalNetworks: []netip.Prefix{netip.MustParsePrefix("127.0.5.0/24")}})
		r.trunk("sip:112@x").Invite(offer).Has(t, "c=IN IP4 127.9.9.9", "Contact: <sip:psap@127.9.9.9:")
		siptest.UDP(t, "127.0.5.1").Dialog(r.at(0), "sip:112@x").Invite(offer).Lacks(t, "127.9.9.9")
	})
	t.Run("IPv6, on the kernel's sockets", func(t *testing.T) {
		testenv.NeedIPv6(t)
		r := newRig(t, Config{Listen: []Address{address(UDP, "::1")}})
		p := siptest.UDP(t, "::1")
		p.Dialog(r.at(0), "sip:112@[::1]").Invite(siptest.SDP(netip.MustParseAddrPort("[::1]:4000"), "8")).Has(t, "c=IN IP6 ::1", "Contact: <sip:psap@[::1]:")
		equal(t, "remote", next[MediaChanged](r).Media.Remote.String(), "[::1]:4000")
		r.call().HangUp()
		p.Reply(p.Expect("BYE").Has(t, "SIP/2.0/UDP [::1]:"), 200, "")
		r.dial(p.URI("operator"), func(i *Invitation) { i.Caller.Number = "1" })
		_, invite := p.Accept(siptest.SDP(netip.MustParseAddrPort("[::1]:4000"), "8"))
		invite.Has(t, "INVITE sip:operator@[::1]:", "From: <sip:1@[::1]>", "c=IN IP6 ::1")
	})
}

func TestMalformedMessagesAreNotLogged(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		var log testenv.Buffer
		r := newRig(t, Config{Logger: slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelDebug}))})
		d := r.trunk("sip:112@x")
		for _, junk := range []string{d.Compose("INVITE", offer, "CSeq: x"), "\x00\x01", "INVITE", strings.Repeat("A", 60000), "SIP/2.0 200 OK\r\n\r\n"} {
			d.Send(d.Server, junk)
		}
		d.Invite(offer, "X-Filler: "+strings.Repeat("x", 50000))
		if text := log.String(); text == "" || strings.Contains(text, "43677") || strings.Contains(text, "panic") {
			t.Errorf("the log is empty, quotes the caller or has a panic:\n%.2000s", text)
		}
		equalSlices(t, "replies", slices.Compact(d.Names()), "400 ", "200 INVITE")
	})
}
