package sip

import (
	"bufio"
	"bytes"
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestMessagesInPiecesOverTCP(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		d := r.tcp()
		octets := "\x03" + strings.Repeat("\x00", 139)
		invite := d.Compose("INVITE", siptest.Multipart(siptest.Part(sdpType, "", offer), siptest.Part(msdType, "m@v", octets)), siptest.Mixed, "Subject: a\r\n b")
		fold := strings.Index(invite, "\r\n b") + 2
		zeros := strings.Index(invite, "\x00")
		for _, piece := range []string{"\r\n\r\n", invite[:fold], invite[fold:zeros], invite[zeros : zeros+100], invite[zeros+100:]} {
			d.Send(d.Server, piece)
			time.Sleep(20 * time.Millisecond) // The agent reads each piece before the next arrives.
		}
		d.Answered().Has(t, "transport=tcp")
		equal(t, "MSD", string(r.call().Data.MSD.Octets), octets)
		r.call().HangUp()
		d.Reply(d.Expect("BYE"), 200, "")
	})
}

func TestConnectionLimits(t *testing.T) {
	runSimulated(t, "count", func(t *testing.T) {
		r := newRig(t, Config{MaxConnections: 2})
		first := r.tcp().Request("OPTIONS", "")
		first.Expect("200 OPTIONS")
		r.tcp().Request("OPTIONS", "").Expect("200 OPTIONS")
		<-r.tcp().Closed
		first.Request("OPTIONS", "").Expect("200 OPTIONS")
	})
	runSimulated(t, "idle, unless it carries a call", func(t *testing.T) {
		r := newRig(t, Config{IdleTimeout: time.Second})
		call := r.tcp()
		call.Invite(offer)
		idle, stuck := r.tcp(), r.tcp()
		stuck.Send(stuck.Server, "INVITE sip:")
		<-idle.Closed
		<-stuck.Closed
		call.Request("BYE", "").Expect("200 BYE")
	})
	runSimulated(t, "size", func(t *testing.T) {
		d := newRig(t, Config{}).tcp()
		d.Send(d.Server, strings.Replace(d.Compose("INVITE", ""), "Content-Length: 0", "Content-Length: 70000", 1))
		<-d.Closed
		equalSlices(t, "replies", d.Names())
	})
}

func FuzzReadMessage(f *testing.F) {
	f.Add([]byte("\r\n\r\nINVITE sip:a SIP/2.0\r\nl: 3\r\n\r\nabcBYE"))
	f.Fuzz(func(t *testing.T, stream []byte) {
		r := bufio.NewReader(bytes.NewReader(stream))
		buffer := make([]byte, 512)
		for rest := stream; ; {
			n, err := ReadMessage(r, buffer)
			if err != nil {
				return
			}
			if n == 0 || !bytes.HasPrefix(rest, buffer[:n]) {
				t.Fatalf("read %q from %q", buffer[:n], rest)
			}
			rest = rest[n:]
		}
	})
}

func TestAConnectionOnWhichARequestTimedOutIsNotUsedAgain(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		network, _ := memnet.Of(t)
		listener, err := network.Listen(siptest.AnyPort)
		testenv.Check(t, err)
		defer listener.Close()
		r := newRig(t, Config{})
		dial := func(timeout time.Duration) {
			r.dial(fmt.Sprintf("sip:operator@%v;transport=tcp", listener.Addr()), func(i *Invitation) { i.Patience = timeout })
		}
		accept := func() *siptest.Peer {
			conn, err := listener.Accept()
			testenv.Check(t, err)
			return siptest.Stream(t, conn, "TCP")
		}
		dial(100 * time.Millisecond)
		stalled := accept()
		next[Ended](r)
		<-stalled.Closed

		dial(time.Second)
		sound := accept()
		sound.Expect("INVITE") // The PBX ignores this INVITE, but answers a later one.
		time.Sleep(100 * time.Millisecond)
		dial(0)
		operator, _ := sound.Accept(offer)
		equal(t, "the ignored call", next[Ended](r).Cause, Failed)
		operator.Request("BYE", "").Expect("200 BYE")
	})
}
