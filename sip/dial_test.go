package sip

import (
	"context"
	"crypto/md5" //nolint:gosec // RFC 2617
	"fmt"
	"net"
	"net/netip"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"testing/synctest"
	"time"
	"weak"

	"github.com/miekg/dns"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestCallersTextStaysText(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"), func(i *Invitation) {
			i.Caller = Identity{"+43>;x=@y", "A\" <sip:b@c>\r\nX-Evil: 1"}
			i.Headers = []Header{{"X-Note", "a\r\nX-Evil: 2"}}
			i.Data = Data{Location: &Location{Method: "</gp:method><evil/>"}, Control: &Control{Ack: &Ack{Ref: `"/><evil/>`}}}
		})
		_, invite := pbx.Accept(offer)
		invite.Has(t, `From: "A\" <sip:b@c>  X-Evil: 1" <sip:+43%3E%3Bx=%40y@`, `P-Asserted-Identity: "A\" <sip:b@c>  X-Evil: 1" <sip:+43`).Lacks(t, "\nX-Evil", "<evil")
	})
}

func TestRingingForLongAndReliably(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"))
		invite := pbx.Expect("INVITE").Has(t, "Supported: timer, 100rel")
		for range 15 {
			pbx.Reply(invite, 180, "")
		}
		pbx.Reply(invite, 183, offer, "Require: 100rel", "RSeq: 7")
		pbx.Reply(pbx.Expect("PRACK").Has(t, "RAck: 7 1 INVITE"), 200, "")
		pbx.Reply(invite, 200, "", "Record-Route: <sip:far.invalid;lr>, <"+pbx.URI("near")+";lr>")
		equal(t, "route", pbx.Expect("ACK").Header("Route"), "<"+pbx.URI("near")+";lr>, <sip:far.invalid;lr>")
		next[Ringing](r)
		equal(t, "the early answer", next[MediaChanged](r).Media.Remote.Port(), 4000)
		next[Answered](r)
	})
}

func TestEarlyMedia(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"), func(i *Invitation) { i.EarlyMedia = true })
		invite := pbx.Expect("INVITE")
		pbx.Reply(invite, 100, "")
		equal(t, "status", next[Progress](r).Status, Trying)
		pbx.Reply(invite, 183, siptest.SDP(netip.MustParseAddrPort("127.0.0.1:4002"), "0"))
		equal(t, "the music's port", next[MediaChanged](r).Media.Remote.Port(), 4002)
		pbx.Reply(invite, 182, "")
		equal(t, "the second status", next[Progress](r).Status, 183)
		equal(t, "the third status", next[Progress](r).Status, Queued)
		pbx.Reply(invite, 200, offer)
		equal(t, "the operator's port", next[MediaChanged](r).Media.Remote.Port(), 4000)
	})
}

func TestOnlyA481EndsAPingedSession(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		s := r.dial(pbx.URI("operator"))
		pbx.Accept(offer)
		s.Ping(100 * time.Millisecond)
		pbx.Expect("OPTIONS")
		equal(t, "unanswered", next[Pinged](r).Status, 0)
		s.Ping(time.Minute)
		pbx.Reply(pbx.Expect("OPTIONS"), 503, "")
		equal(t, "refused", next[Pinged](r).Status, Unavailable)
		s.Ping(time.Minute)
		pbx.Reply(pbx.Expect("OPTIONS"), 481, "")
		equal(t, "cause", next[Ended](r).Cause, Vanished)
	})
}

func TestAnswersThatAreNotWanted(t *testing.T) {
	runSimulated(t, "one that crosses our CANCEL", func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		s := r.dial(pbx.URI("operator"))
		invite := pbx.Expect("INVITE")
		s.HangUp()
		pbx.Reply(invite, 180, "")
		pbx.Reply(pbx.Expect("CANCEL").Has(t, invite.Header("Via")), 200, "")
		pbx.Reply(invite, 200, offer)
		pbx.Expect("ACK")
		pbx.Reply(pbx.Expect("BYE"), 200, "")
	})
	runSimulated(t, "a second branch of a fork", func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"))
		d, invite := pbx.Accept(offer)
		pbx.Reply(invite, 200, offer, "To: "+invite.Header("To")+";tag=second")
		pbx.Reply(pbx.Expect("BYE").Has(t, "tag=second"), 200, "")
		d.Request("OPTIONS", "").Expect("200 OPTIONS")
	})
	runSimulated(t, "one after we gave up", func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"), func(i *Invitation) { i.Patience = 100 * time.Millisecond })
		equal(t, "cause", next[Ended](r).Cause, Failed)
		pbx.Accept(offer)
		pbx.Reply(pbx.Expect("BYE"), 200, "")
	})
	runSimulated(t, "plain RTP for an offer of SRTP", func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"), func(i *Invitation) { i.Secure = true })
		_, invite := pbx.Accept(offer)
		invite.Has(t, "RTP/SAVP", "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:")
		pbx.Reply(pbx.Expect("BYE"), 200, "")
		equal(t, "error", next[Ended](r).Err, errDowngrade)
	})
}

func TestTheCalledSideModifiesAndTransfers(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		s := r.dial(pbx.URI("operator"), func(i *Invitation) { i.Referable = true })
		d, _ := pbx.Accept(offer, "Session-Expires: 4;refresher=uac", "Allow: UPDATE")
		pbx.Reply(pbx.Expect("UPDATE"), 200, "", "Session-Expires: 1800;refresher=uac")
		d.Invite(offer+"a=sendonly\r\n").Has(t, "a=recvonly")
		d.Request("INVITE", "").Answered().Has(t, "a=sendrecv") // A re-INVITE without an offer ends the hold.
		d.Request("ACK", offer)
		d.Request("INFO", "", "Require: sec-agree").Expect("420 INFO")
		d.Request("REFER", "", "r: <sip:two@pbx.invalid?Replaces=a%3Bto-tag%3Db>").Expect("202 REFER")
		referred := next[Referred](r)
		equal(t, "the transfer's target", referred.Target.String(), "sip:two@pbx.invalid")
		equalSlices(t, "the transfer's headers", referred.Headers, Header{"Replaces", "a;to-tag=b"})
		pbx.Reply(pbx.Expect("NOTIFY").Has(t, "SIP/2.0 100 Trying"), 200, "")
		s.Transferred(BusyHere)
		pbx.Reply(pbx.Expect("NOTIFY").Has(t, "SIP/2.0 486", "Subscription-State: terminated"), 200, "")
		s.Probe(time.Minute)
		pbx.Reply(pbx.Expect("OPTIONS"), 481, "")
		equal(t, "cause", next[Ended](r).Cause, Vanished)
	})
}

func TestAnEndedSessionLetsGoOfItsOwner(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		owner := new([1 << 10]uint16)
		watch := weak.Make(owner)
		func(owner *[1 << 10]uint16) {
			r.dial(pbx.URI("operator"), func(i *Invitation) { i.Port = func(Route) (uint16, error) { return 5006 + owner[0], nil } })
		}(owner)
		d, _ := pbx.Accept(offer)
		d.Request("BYE", "").Expect("200 BYE")
		testenv.Eventually(t, "the owner to be collected before the transactions end", func() bool {
			runtime.GC()
			return watch.Value() == nil
		})
	})
}

// checkDigest checks a digest against its own computation of RFC 2617, which shares no code with the agent.
func checkDigest(t *testing.T, req *siptest.Message, header string) {
	t.Helper()
	field := func(name string) string {
		return append(regexp.MustCompile(`\b`+name+`="?([^",]+)`).FindStringSubmatch(req.Header(header)), "", "")[1]
	}
	sum := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) } //nolint:gosec // as above
	uri := strings.Fields(req.Start)[1]
	equal(t, "digest", field("response"), sum(sum("psap", "realm", "secret"), "n1", field("nc"), field("cnonce"), "auth", sum(req.Name(), uri)))
}

const challenge = `Digest realm="realm", nonce="n1", qop="auth"`

func TestDigestOnACallToAURN(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		s := r.dial("urn:service:sos.ecall.manual", func(i *Invitation) {
			i.Via, _ = ParseURI(pbx.URI("proxy"))
			i.Credentials = Credentials{"psap", "secret"}
		})
		pbx.Reply(pbx.Expect("INVITE"), 407, "", "Proxy-Authenticate: "+challenge)
		pbx.Expect("ACK")
		_, invite := pbx.Accept(offer)
		checkDigest(t, invite.Has(t, "To: <urn:service:sos.ecall.manual>"), "Proxy-Authorization")
		s.HangUp()
		pbx.Reply(pbx.Expect("BYE"), 401, "", "WWW-Authenticate: "+challenge)
		bye := pbx.Expect("BYE")
		checkDigest(t, bye, "Authorization")
		pbx.Reply(bye, 200, "")
	})
}

func TestRegistration(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		registrar := siptest.UDP(t, loopback)
		account, _ := ParseURI(registrar.URI("112"))
		ctx, stop := context.WithCancel(t.Context())
		var outcomes serial.Log[string]
		done := make(chan struct{})
		go func() {
			defer close(done)
			r.Register(ctx, Registration{account, Credentials{"psap", "secret"}, time.Minute}, func(err error) { outcomes.Add(fmt.Sprint(err)) })
		}()
		var last *siptest.Message
		for _, backOff := range []time.Duration{0, time.Second, 2 * time.Second} {
			req := registrar.Expect("REGISTER").Has(t, "Expires: 60")
			if last != nil && req.At.Sub(last.At) < backOff {
				t.Errorf("tried again after %v, want %v", req.At.Sub(last.At), backOff)
			}
			last = req
			if backOff < 2*time.Second {
				registrar.Reply(req, 503, "")
			}
		}
		registrar.Reply(last, 423, "", "Min-Expires: 90")
		registrar.Reply(registrar.Expect("REGISTER").Has(t, "Expires: 90"), 401, "", "WWW-Authenticate: "+challenge)
		req := registrar.Expect("REGISTER")
		checkDigest(t, req, "Authorization")
		registrar.Reply(req, 200, "", "Contact: "+req.Header("Contact")+";expires=1")
		registrar.Reply(registrar.Expect("REGISTER").Has(t, req.Header("Call-ID")), 200, "") // the refresh
		stop()
		registrar.Reply(registrar.Expect("REGISTER").Has(t, "Expires: 0"), 200, "")
		<-done
		const refused, registered = "the registrar answered 503 Status", "<nil>"
		equalSlices(t, "outcomes", outcomes.All(), refused, refused, registered, registered)
	})
}

func TestSRVFailover(t *testing.T) {
	t.Parallel()
	silent, full, good := siptest.UDP(t, loopback), siptest.UDP(t, loopback), siptest.UDP(t, loopback)
	conn, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.ParseIP(loopback)})
	testenv.Check(t, err)
	server := &dns.Server{PacketConn: conn, Handler: dns.HandlerFunc(func(w dns.ResponseWriter, q *dns.Msg) {
		reply := new(dns.Msg).SetReply(q)
		question := q.Question[0]
		add := func(record string) {
			rr, _ := dns.NewRR(question.Name + " 60 IN " + record)
			reply.Answer = append(reply.Answer, rr)
		}
		reply.Authoritative = true
		switch {
		case question.Qtype == dns.TypeSRV && question.Name == "_sip._udp.pbx.test.":
			for priority, p := range map[int]*siptest.Peer{30: good, 10: silent, 20: full} {
				add(fmt.Sprintf("SRV %d 0 %d host.pbx.test.", priority, p.Addr.Port()))
			}
		case question.Qtype == dns.TypeA && question.Name == "host.pbx.test.":
			add("A " + loopback)
		}
		_ = w.WriteMsg(reply)
	})}
	go func() { _ = server.ActivateAndServe() }()
	t.Cleanup(func() { _ = server.Shutdown() })
	r := newRig(t, Config{Resolver: &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "udp", conn.LocalAddr().String())
	}}})
	r.dial("sip:operator@pbx.test")
	silent.Expect("INVITE")
	full.Reply(full.Expect("INVITE"), 503, "")
	good.Accept(offer)
	next[Answered](r)
}

func TestEachRepeatOfARefusalIsAcknowledged(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"))
		invite := pbx.Expect("INVITE")
		pbx.Reply(invite, 486, "")
		next[Ended](r)
		const repeats = 10 // sipgo alone would take 40 s to acknowledge these.
		for range repeats {
			pbx.Reply(invite, 486, "")
		}
		synctest.Wait()
		acks := pbx.All("ACK")
		if len(acks) != 1+repeats {
			t.Fatalf("got %d ACKs, want %d", len(acks), 1+repeats)
		}
		acks[repeats].Has(t, "CSeq: 1 ACK", ";tag=peer", invite.Header("Via"))
	})
}

func TestEachRepeatOfA200GetsTheSameACK(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		pbx := siptest.UDP(t, loopback)
		r.dial(pbx.URI("operator"))
		invite := pbx.Expect("INVITE")
		const timer = "Session-Expires: 4;refresher=uac"
		pbx.Reply(invite, 200, offer, timer)
		first := pbx.Expect("ACK")
		pbx.Reply(invite, 200, offer, timer)
		refresh := pbx.Expect("INVITE")
		pbx.Reply(refresh, 200, offer)
		pbx.Reply(refresh, 200, offer)

		synctest.Wait()
		acks := pbx.All("ACK")
		if len(acks) != 4 {
			t.Fatalf("got %d ACKs, want one for each of the four 200s", len(acks))
		}
		equal(t, "the repeated ACK of the INVITE", acks[1].Raw, acks[0].Raw)
		equal(t, "the repeated ACK of the refresh", acks[3].Raw, acks[2].Raw)
		first.Lacks(t, invite.Header("Via"))
		acks[2].Lacks(t, first.Header("Via"), refresh.Header("Via"))
	})
}
