package sip

import (
	"context"
	"fmt"
	"net"
	"sync/atomic"
	"testing"

	"github.com/miekg/dns"

	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestTheLastGoodAnswerServesWhileDNSIsAway(t *testing.T) {
	t.Parallel()
	const up, failing, silent = 0, 1, 2
	var state atomic.Int32
	pbx := siptest.UDP(t, loopback)
	conn, err := net.ListenPacket("udp", siptest.AnyPort.String())
	testenv.Check(t, err)
	server := &dns.Server{PacketConn: conn, Handler: dns.HandlerFunc(func(w dns.ResponseWriter, query *dns.Msg) {
		reply := new(dns.Msg).SetReply(query)
		q := query.Question[0]
		header := dns.RR_Header{Name: q.Name, Rrtype: q.Qtype, Class: dns.ClassINET}
		switch {
		case state.Load() == silent:
			return
		case state.Load() == failing:
			reply.Rcode = dns.RcodeServerFailure
		case q.Qtype == dns.TypeSRV:
			reply.Answer = []dns.RR{&dns.SRV{Hdr: header, Port: pbx.Addr.Port(), Target: "host.test."}}
		case q.Qtype == dns.TypeA:
			reply.Answer = []dns.RR{&dns.A{Hdr: header, A: net.ParseIP(loopback)}}
		}
		reply.Authoritative = true
		_ = w.WriteMsg(reply)
	})}
	go func() { _ = server.ActivateAndServe() }()
	t.Cleanup(func() { _ = server.Shutdown() })
	r := newRig(t, Config{Resolver: &net.Resolver{PreferGo: true, Dial: func(ctx context.Context, _, _ string) (net.Conn, error) {
		c, err := new(net.Dialer).DialContext(ctx, "udp", conn.LocalAddr().String())
		if err == nil {
			t.Cleanup(func() { _ = c.Close() })
		}
		return c, err
	}}})
	for _, s := range []int32{up, failing, silent} {
		state.Store(s)
		r.dial("sip:operator@pbx.test")
		d, _ := pbx.Accept(offer)
		d.Request("BYE", "").Expect("200 BYE")
	}
	for _, s := range []int32{up, silent} { // Within a call, a target with a port is not looked up again.
		state.Store(s)
		target := fmt.Sprint("sip:operator@host.test:", pbx.Addr.Port())
		r.dial(target)
		d, _ := pbx.Accept(offer, "Contact: <"+target+">")
		d.Request("BYE", "").Expect("200 BYE")
	}
	state.Store(failing)
}
