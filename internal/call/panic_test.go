package call

import (
	"log/slog"
	"net/netip"
	"reflect"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// faultyNode is a switchboard in simulated time, with a caller and a target and a contact that ring for ever.
type faultyNode struct {
	*Switchboard
	answers bool // The target and the contact answer, but send no audio.
	events  serial.Log[event.Event]
	caller  serial.Log[sip.Event]
	log     testenv.Buffer
}

// runFaulty lets a call wait for two minutes, and then stops the node. Before the call, sabotage may change the options.
func runFaulty(t *testing.T, sabotage func(*faultyNode)) *faultyNode {
	host := netip.MustParseAddr("127.77.0.1")
	network := memnet.New(host)
	listen := func(port uint16, invite func(*sip.Session, *sip.Incoming) func(sip.Event)) *sip.Agent {
		address := sip.Address{Transport: sip.UDP, AddrPort: netip.AddrPortFrom(host, port)}
		agent, err := sip.Listen(sip.Config{Listen: []sip.Address{address}, Network: network, Invite: invite})
		testenv.Check(t, err)
		return agent
	}
	settings, err := config.Literal(`
mode: manual
operator: {targets: 'sip:desk@127.77.0.1:15062', park_timeout: 10s}
contacts: [{name: Interpreter, uri: 'sip:words@127.77.0.1:15062'}]`)
	testenv.Check(t, err)
	n := new(faultyNode)
	n.Switchboard = NewSwitchboard(Options{
		Node:         "node",
		Settings:     func() *config.Config { return settings },
		Ports:        media.NewPoolOn(network, 20000, 20099),
		Announcement: func() []media.Samples { return nil },
		Atlas:        func() Gazetteer { return nil },
		Publish:      func(e event.Event, _ func()) { n.events.Add(e) },
		Log:          slog.New(slog.NewTextHandler(&n.log, nil)),
	})
	sabotage(n)
	node := listen(15060, n.Invite)
	n.Open(node)
	peers := listen(15062, func(s *sip.Session, _ *sip.Incoming) func(sip.Event) {
		s.Ring()
		if n.answers {
			s.Answer(sip.Answer{Port: 4002})
		}
		return func(sip.Event) {}
	})
	port := func(sip.Route) (uint16, error) { return 4000, nil }
	peers.Dial(sip.Invitation{Target: node.Addresses()[0].URI("112"), Port: port}, n.caller.Add)

	carry := func(duration time.Duration) {
		for range duration / media.FrameDuration {
			time.Sleep(media.FrameDuration)
			for _, d := range network.Sent(nil) {
				network.Deliver(d)
			}
		}
	}
	carry(2 * time.Minute)
	n.stopAll()
	carry(time.Second)
	node.Close()
	peers.Close()
	time.Sleep(time.Minute) // for sipgo's timers
	return n
}

func (n *faultyNode) eventsOf(kind event.Type) []event.Event {
	return slices.DeleteFunc(slices.Clone(n.events.All()), func(e event.Event) bool { return e.Type != kind })
}

func (n *faultyNode) onlyCall() *call {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, c := range n.calls {
		return c
	}
	return nil
}

// checkEnd wants one flagged end, a caller who has had a BYE, and a short log.
func (n *faultyNode) checkEnd(t *testing.T, reason event.Reason) {
	t.Helper()
	if ends := n.eventsOf(event.Ended); len(ends) != 1 || ends[0].Reason != reason || !ends[0].Unattended || !n.events.All()[0].IsFirst() {
		t.Errorf("the ends are %+v, want one for %s that is flagged, in a whole record", ends, reason)
	}
	received := n.caller.All()
	if _, ended := received[len(received)-1].(sip.Ended); !ended || n.Stats().Calls != 0 || n.Ports.InUse() != 0 {
		t.Errorf("the caller last received %T, and the node has %d calls and %d ports", received[len(received)-1], n.Stats().Calls, n.Ports.InUse())
	}
	if lines := strings.Count(n.log.String(), "\n"); lines != maxLoggedPanics+1 {
		t.Errorf("the log has %d lines, want %d", lines, maxLoggedPanics+1)
	}
}

// isInside reports whether a function is on the stack of the calling goroutine.
func isInside[Func any](f Func) bool {
	name := runtime.FuncForPC(reflect.ValueOf(f).Pointer()).Name()
	return strings.Contains(string(debug.Stack()), name+"(")
}

func TestTheSearchGoesOnThroughAPanicInEachTick(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := runFaulty(t, func(n *faultyNode) { n.Announcement = func() []media.Samples { panic("broken") } })
		if rings := len(n.eventsOf(event.OperatorRinging)); rings != 4 {
			t.Errorf("the target was rung %d times in four ring timeouts, want 4", rings)
		}
		n.checkEnd(t, event.Shutdown)
	})
}

func TestALegWhoseDiallingPanicsHasFailed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := runFaulty(t, func(n *faultyNode) {
			settings := n.Settings()
			n.Settings = func() *config.Config {
				if isInside((*call).dial) {
					panic("broken")
				}
				return settings
			}
		})
		if failures := n.eventsOf(event.OperatorFailed); len(failures) < 20 || failures[0].Error != "internal fault: broken" {
			t.Errorf("the failures are %+v, want one for each round", failures)
		}
		n.checkEnd(t, event.Shutdown)
	})
}

func TestACallWhoseHandoverIsBrokenEndsFlagged(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := runFaulty(t, func(n *faultyNode) {
			n.Announcement = func() []media.Samples {
				n.onlyCall().handover = nil
				return nil
			}
		})
		n.checkEnd(t, event.Failed)
	})
}

func TestACallThatCannotBeRoutedIsAnsweredAndHeld(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var broken atomic.Bool
		n := runFaulty(t, func(n *faultyNode) {
			settings := n.Settings()
			n.Settings = func() *config.Config {
				if broken.Load() || isInside((*call).onInvited) {
					broken.Store(true)
					panic("broken")
				}
				return settings
			}
		})
		if held := n.eventsOf(event.NoTarget); len(held) != 1 || !held[0].CallStatus.MayPickUp {
			t.Errorf("the call was held by %+v, want once, for the console to pick up", held)
		}
		n.checkEnd(t, event.Shutdown)
	})
}

// orderLater gives the node's call orders, a second after its operator has answered.
func (n *faultyNode) orderLater(t *testing.T, orders ...event.Order) {
	n.answers = true
	time.AfterFunc(time.Second, func() {
		for _, order := range orders {
			order.Call = n.onlyCall().id
			if err := n.Do(order); err != nil {
				t.Errorf("%s is refused: %v", order.Action, err)
			}
		}
	})
}

var addInterpreter = event.Order{Action: event.Add, Party: "p1", Callee: event.Callee{Contact: "Interpreter"}}

func TestAPanicInTheAudioCostsThePartiesButNotTheRecall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := runFaulty(t, func(n *faultyNode) {
			n.Announcement = func() []media.Samples {
				if len(n.eventsOf(event.Parked)) > 0 {
					panic("broken")
				}
				return nil
			}
			n.orderLater(t, addInterpreter, event.Order{Action: event.Park})
		})
		if left := n.eventsOf(event.PartyLeft); len(left) != 1 || left[0].Reason != event.Failed {
			t.Errorf("the parties left by %+v, want one that has failed", left)
		}
		if rings := n.eventsOf(event.OperatorRinging); len(rings) < 2 || rings[1].Reason != event.Recall {
			t.Errorf("the operators were rung by %+v, want a recall after the first ring", rings)
		}
		n.checkEnd(t, event.Shutdown)
	})
}

func TestAPartyWhoseDiallingPanicsHasFailed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		n := runFaulty(t, func(n *faultyNode) {
			settings := n.Settings()
			n.Settings = func() *config.Config {
				if isInside((*call).ringParty) {
					panic("broken")
				}
				return settings
			}
			settings.Contacts[0].TakesCalls = true // Its INVITE then needs the settings.
			n.orderLater(t, addInterpreter)
		})
		if left := n.eventsOf(event.PartyLeft); len(left) != 1 || left[0].Error != "internal fault: broken" {
			t.Errorf("the parties left by %+v, want one with the fault", left)
		}
		if ends := n.eventsOf(event.Ended); len(ends) != 1 || ends[0].Reason != event.Shutdown || n.Ports.InUse() != 0 {
			t.Errorf("the ends are %+v, and %d ports are in use; want the call to last until the node stops", ends, n.Ports.InUse())
		}
	})
}
