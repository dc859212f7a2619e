package sip

import (
	"fmt"
	"log/slog"
	"net/netip"
	"reflect"
	"regexp"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	wire "github.com/emiago/sipgo/sip"
	"go.uber.org/goleak"

	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

const loopback = "127.0.0.1"

// offer is an SDP with PCMA and telephone-event. Nothing is sent to its port, because this package has no RTP.
var offer = siptest.SDP(netip.MustParseAddrPort("127.0.0.1:4000"), "8 101", "a=rtpmap:101 telephone-event/8000")

// rig is an agent that logs all calls and events. It rejects a call without usable audio,
// lets a call to the user "ring" ring, and answers every other call.
type rig struct {
	*Agent
	t      *testing.T
	calls  serial.Log[receivedCall]
	events serial.Log[Event]
	seen   int // the number of events that next has consumed
}

type receivedCall struct {
	*Session
	*Incoming
}

func address(transport Transport, ip string) Address {
	return Address{transport, netip.AddrPortFrom(netip.MustParseAddr(ip), 0)}
}

// runSimulated runs a subtest in simulated time, on a network of its own.
func runSimulated(t *testing.T, name string, test func(*testing.T)) {
	t.Helper()
	t.Run(name, func(t *testing.T) { memnet.Simulate(t, test) })
}

// startAgent starts an agent that is closed when the test ends. Its network is in memory if the test is simulated.
func startAgent(t *testing.T, c Config) *Agent {
	t.Helper()
	if network, isSimulated := memnet.Of(t); isSimulated {
		c.Network = network
	}
	agent, err := Listen(c)
	testenv.Check(t, err)
	t.Cleanup(agent.Close)
	return agent
}

func newRig(t *testing.T, c Config) *rig {
	t.Helper()
	r := &rig{t: t}
	if c.Listen == nil {
		c.Listen = []Address{address(UDP, loopback), address(TCP, loopback)}
	}
	c.Invite = func(s *Session, in *Incoming) func(Event) {
		r.calls.Add(receivedCall{s, in})
		switch {
		case in.NoAudio != nil:
			s.Reject(NotAcceptable)
		case in.Dialled.User() == "ring":
			s.Ring()
		default:
			s.Answer(Answer{Port: 5004, TakesData: in.TakesData})
		}
		return r.events.Add
	}
	r.Agent = startAgent(t, c)
	return r
}

// at returns the address of a listener. By default, listener 0 is UDP and listener 1 is TCP.
func (r *rig) at(listener int) netip.AddrPort { return r.Addresses()[listener].AddrPort }

// trunk returns a dialog from a new UDP peer.
func (r *rig) trunk(uri string) *siptest.Dialog {
	return siptest.UDP(r.t, loopback).Dialog(r.at(0), uri)
}

// tcp returns a dialog from a new TCP peer.
func (r *rig) tcp() *siptest.Dialog {
	return siptest.TCP(r.t, loopback, r.at(1)).Dialog(r.at(1), "sip:112@psap.invalid")
}

// call waits for the rig's first incoming call, and returns it.
func (r *rig) call() receivedCall {
	r.t.Helper()
	c, err := r.calls.Await(siptest.Context(r.t), func(receivedCall) bool { return true })
	testenv.Check(r.t, err)
	return c
}

func (r *rig) dial(target string, change ...func(*Invitation)) *Session {
	uri, err := ParseURI(target)
	testenv.Check(r.t, err)
	invitation := Invitation{Target: uri, Port: func(Route) (uint16, error) { return 5006, nil }}
	for _, f := range change {
		f(&invitation)
	}
	return r.Dial(invitation, r.events.Add)
}

// next waits for the next event of type E, and skips the events before it.
func next[E Event](r *rig) E {
	r.t.Helper()
	index := 0
	e, err := r.events.Await(siptest.Context(r.t), func(e Event) bool {
		_, ok := e.(E)
		index++
		return ok && index > r.seen
	})
	if err != nil {
		r.t.Fatalf("no %T after the first %d of %+v", *new(E), r.seen, r.events.All())
	}
	r.seen = index
	return e.(E)
}

// outlastTransactions lets enough simulated time pass for every transaction that is under way to end.
// A retransmission, a timeout or a late event that was going to happen has then happened.
func outlastTransactions() {
	time.Sleep(wire.Timer_B + time.Second)
	synctest.Wait()
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func equalSlices[T comparable](t *testing.T, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func deepEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

func matches(t *testing.T, what, got, pattern string) {
	t.Helper()
	if !regexp.MustCompile(pattern).MatchString(got) {
		t.Errorf("%s: got %q, want a match for %#q", what, got, pattern)
	}
}

func TestOptionsFollowReadiness(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		for ready, want := range map[bool]struct{ response, retryAfter string }{
			true:  {"200 OPTIONS", ""},
			false: {"503 OPTIONS", "5"},
		} {
			r := newRig(t, Config{Ready: func() bool { return ready }})
			res := r.trunk("sip:psap.invalid").Request("OPTIONS", "").Expect(want.response)
			equal(t, "Retry-After", res.Header("Retry-After"), want.retryAfter)
		}
	})
}

func TestRequestsThatAreRefused(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t, Config{})
		r.trunk("sip:112@x").Request("SUBSCRIBE", "").Expect("405 SUBSCRIBE").Has(t, "Allow: INVITE")
		r.trunk("sip:112@x").Request("BYE", "", "To: <sip:112@x>;tag=gone").Expect("481 BYE")
		r.trunk("sip:112@x").Request("INVITE", offer, "From").Expect("400 INVITE")
		r.trunk("sip:112@x").Request("INVITE", siptest.SDP(r.at(0), "96", "a=rtpmap:96 EVS/16000")).Expect("488 INVITE").Has(t, "G.711")
		d := r.trunk("sip:112@x")
		d.Invite(offer)
		d.Request("REFER", "", "Refer-To: <sip:+1900@premium.invalid>").Expect("403 REFER")
	})
}

func TestStrangersGetNothingAndCostNothing(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		var log testenv.Buffer
		r := newRig(t, Config{
			Trusted: func(ip netip.Addr) bool { return ip.String() == loopback },
			Logger:  slog.New(slog.NewTextHandler(&log, nil)),
		})
		var strangers []*siptest.Peer
		for i := range 20 {
			p := siptest.UDP(t, fmt.Sprint("127.0.1.", i+1))
			p.Dialog(r.at(0), "sip:112@x").Request("INVITE", offer).Request("OPTIONS", "")
			strangers = append(strangers, p)
		}
		<-siptest.TCP(t, "127.0.1.1", r.at(1)).Closed
		r.trunk("sip:x").Request("OPTIONS", "").Expect("200 OPTIONS")
		outlastTransactions()
		for _, p := range strangers {
			equalSlices(t, "replies", p.Names())
			equal(t, "remembered", r.sockets.Connected(Address{UDP, p.Addr}.socket()), false)
		}
		equal(t, "calls", len(r.calls.All()), 0)
		matches(t, "the log", log.String(), `^[^\n]*ignoring SIP[^\n]* host=127.0.1.1\n$`)

		// The agent accepts messages from a PBX that it has called, but that PBX still may not place a call.
		pbx := strangers[0]
		r.dial(pbx.URI("operator"))
		pbx.Accept(offer)
		pbx.Dialog(r.at(0), "sip:112@x").Request("INVITE", offer).Expect("403 INVITE")
	})
}

func TestAPanicEndsOnlyItsMessage(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		calls := make(chan bool, 2)
		calls <- false
		calls <- true
		r := newRig(t, Config{Ready: func() bool {
			if !<-calls {
				panic("a fault")
			}
			return true
		}})
		d := r.trunk("sip:x").Request("OPTIONS", "")
		testenv.AwaitValue(t, "the calls that have panicked", 1, func() int { return len(calls) })
		d.Request("OPTIONS", "").Expect("200 OPTIONS")
	})
}
