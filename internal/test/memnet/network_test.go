package memnet_test

import (
	"errors"
	"io"
	"net"
	"net/netip"
	"os"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
)

var (
	host = netip.MustParseAddrPort("127.77.0.1:5060")
	peer = netip.MustParseAddrPort("127.77.0.2:4000")
)

func TestAStreamSendsAndIsToldOfPackets(t *testing.T) {
	network := memnet.New(host.Addr())
	stream, err := media.NewPoolOn(network, 20000, 20001).Open(host.Addr())
	testenv.Check(t, err)
	testenv.Check(t, stream.Configure(media.Session{Remote: peer, Codec: media.PCMA, PayloadType: 8, Send: true}))
	arrivals := 0
	stream.Watch(nil, func() { arrivals++ })

	stream.Write(new(media.Samples))
	sent := network.Sent(nil)
	if len(sent) != 1 || sent[0].To != peer {
		t.Fatalf("sent %v, want one packet to %v", sent, peer)
	}
	echo := memnet.Datagram{From: peer, To: sent[0].From, Data: sent[0].Data}
	network.Deliver(echo)
	stream.Poll(time.Now())
	if received := stream.Stats().Received; arrivals != 1 || received != 1 {
		t.Errorf("%d arrivals and %d packets received, want 1 of each", arrivals, received)
	}

	stream.Close()
	if network.Deliver(echo) || network.OpenSockets() != 0 {
		t.Errorf("%d sockets are still open", network.OpenSockets())
	}
}

func TestASimulatedTestHasALoopbackOfItsOwn(t *testing.T) {
	if _, isSimulated := memnet.Of(t); isSimulated {
		t.Error("a test in real time has a network in memory")
	}
	memnet.Simulate(t, func(t *testing.T) {
		network, _ := memnet.Of(t)
		anyPort := netip.AddrPortFrom(host.Addr(), 0)
		sender, err := network.ListenUDP(anyPort)
		testenv.Check(t, err)
		receiver, err := network.ListenUDP(anyPort)
		testenv.Check(t, err)

		_, err = sender.WriteTo([]byte("hello"), receiver.LocalAddr())
		testenv.Check(t, err)
		buffer := make([]byte, 16)
		n, from, err := receiver.ReadFrom(buffer)
		testenv.Check(t, err)
		if string(buffer[:n]) != "hello" || from.String() != sender.LocalAddr().String() {
			t.Errorf("got %q from %v, want hello from %v", buffer[:n], from, sender.LocalAddr())
		}

		testenv.Check(t, sender.Close())
		if _, err := sender.WriteTo(buffer, receiver.LocalAddr()); !errors.Is(err, net.ErrClosed) {
			t.Errorf("writing to a closed socket: %v", err)
		}
	})
}

func TestAConnectionKeepsDeadlinesInSimulatedTime(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		network := memnet.New(host.Addr())
		if _, err := network.Dial(peer.Addr(), host); !errors.Is(err, syscall.ECONNREFUSED) {
			t.Errorf("dialling without a listener: %v", err)
		}
		listener, err := network.Listen(host)
		testenv.Check(t, err)
		client, err := network.Dial(peer.Addr(), host)
		testenv.Check(t, err)
		server := listener.Poll()

		began := time.Now()
		testenv.Check(t, server.SetReadDeadline(began.Add(time.Hour)))
		if _, err := server.Read(make([]byte, 1)); !errors.Is(err, os.ErrDeadlineExceeded) || time.Since(began) != time.Hour {
			t.Errorf("the read ended after %v with %v", time.Since(began), err)
		}

		testenv.Check(t, server.SetReadDeadline(time.Time{}))
		_, err = io.WriteString(client, "last words")
		testenv.Check(t, errors.Join(err, client.Close()))
		if got, err := io.ReadAll(server); string(got) != "last words" || err != nil {
			t.Errorf("read %q, %v", got, err)
		}
	})
}
