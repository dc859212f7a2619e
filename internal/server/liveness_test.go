package server

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

// testNode is a node on the network of memnet.Simulate. While deaf is set, it reads no SIP over UDP.
type testNode struct {
	*Server
	*memnet.Network
	deaf atomic.Bool
	log  testenv.Buffer
}

type deafSocket struct {
	net.PacketConn
	deaf *atomic.Bool
}

func (n *testNode) ListenUDP(local netip.AddrPort) (net.PacketConn, error) {
	socket, err := n.Network.ListenUDP(local)
	return deafSocket{socket, &n.deaf}, err
}

func (s deafSocket) ReadFrom(buffer []byte) (int, net.Addr, error) {
	for {
		n, from, err := s.PacketConn.ReadFrom(buffer)
		if err != nil || !s.deaf.Load() {
			return n, from, err
		}
	}
}

// startNode starts a node. FOLDER in its settings stands for a folder of the test.
func startNode(t *testing.T, settings string) *testNode {
	if !strings.Contains(settings, "store:") {
		settings += "\nstore: {url: FOLDER/psap.db}"
	}
	c, err := config.Literal(strings.ReplaceAll(settings, "FOLDER", t.TempDir()))
	testenv.Check(t, err)
	n := new(testNode)
	n.Network, _ = memnet.Of(t)
	n.Server, err = Start(c, Options{Log: slog.New(slog.NewTextHandler(&n.log, nil)), Network: n})
	testenv.Check(t, err)
	t.Cleanup(func() {
		if !n.draining.Load() {
			n.Close()
		}
	})
	return n
}

func (n *testNode) expectCheck(t *testing.T, when string, want error) {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
	defer cancel()
	if got := n.CheckAlive(ctx); !errors.Is(got, want) {
		t.Errorf("the check %s: got %v, want %v", when, got, want)
	}
}

func TestANodeThatReadsNoSIPIsNotAlive(t *testing.T) {
	const exposed = "\nmodem: {tables: lab}\ntrunks: [{addresses: 192.0.2.1}]"
	for name, settings := range map[string]string{
		"the defaults":          "",
		"TCP first":             "sip: {listen: ['tcp://127.0.0.1:5060', 'udp://127.0.0.1:5062']}",
		"loopback is no trunk":  exposed,
		"behind NAT":            "sip: {advertise: 203.0.113.5}" + exposed,
		"no disk for its store": "store: {url: /dev/null/psap.db}",
	} {
		t.Run(name, func(t *testing.T) {
			memnet.Simulate(t, func(t *testing.T) {
				n := startNode(t, settings)
				n.expectCheck(t, "at first", nil)
				n.deaf.Store(true)
				n.expectCheck(t, "of a deaf node", errDeaf)
				n.deaf.Store(false)
				n.expectCheck(t, "afterwards", nil)
			})
		})
	}
}

func TestANodeThatIsFullOrDrainingIsAlive(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		n := startNode(t, "limits: {calls: 1}")
		n.expectCheck(t, "at first", nil)
		caller := siptest.UDP(t, "127.0.0.1").Dialog(n.SIP()[0].AddrPort, "sip:112@psap.invalid")
		caller.Invite(siptest.NewAudio(t, "127.0.0.1").SDP("8"))
		testenv.AwaitValue(t, "why the node is not ready", errNoRoom, n.whyNotReady)
		n.expectCheck(t, "of a full node", nil)

		ctx, hangUp := context.WithCancel(t.Context())
		stopped := make(chan error)
		go func() { stopped <- n.Shutdown(ctx) }()
		testenv.AwaitValue(t, "why the node is not ready", errDraining, n.whyNotReady)
		n.expectCheck(t, "of a draining node", nil)
		hangUp()
		testenv.Check(t, <-stopped)
		n.expectCheck(t, "when the sockets are closed", nil)
	})
}

func TestANodeThatHasNeverHeardItselfIsNotJudgedBySIP(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		n := startNode(t, "")
		n.deaf.Store(true)
		for i := range 3 {
			n.expectCheck(t, fmt.Sprint(i+1, " behind a firewall"), nil)
		}
		if got := strings.Count(n.log.String(), "the watchdog cannot check SIP"); got != 1 {
			t.Errorf("got %d warnings, want 1:\n%s", got, &n.log)
		}
	})
}
