package call

import (
	"fmt"
	"log/slog"
	"net/netip"
	"slices"
	"testing"
	"time"

	"go.uber.org/goleak"

	"example.com/psap-sip/internal/call/exchange"
	"example.com/psap-sip/internal/call/handover"
	"example.com/psap-sip/internal/call/leg"
	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/tables"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/sip"
)

// These tests reach inside a call. The tests that watch a call from outside are in internal/test.

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// rig is a switchboard with simulated vehicles, and with operators who answer every call.
type rig struct {
	*Switchboard
	tb        testing.TB
	vehicles  *sim.Station
	operators *sim.Station
	events    serial.Log[event.Event]
}

// newRig uses the network in memory inside memnet.Simulate, and this machine's loopback elsewhere.
func newRig(tb testing.TB) *rig {
	var sipNetwork sip.Network
	var mediaNetwork media.Network
	if network, isSimulated := memnet.Of(tb); isSimulated {
		sipNetwork = network
		mediaNetwork = network
	}
	newStation := func(o sim.Options) *sim.Station {
		o.SIP.Network = sipNetwork
		o.Media = mediaNetwork
		s, err := sim.NewStation(o)
		testenv.Check(tb, err)
		tb.Cleanup(s.Close)
		return s
	}
	r := &rig{
		tb:        tb,
		vehicles:  newStation(sim.Options{}),
		operators: newStation(sim.Answering(sim.Profile{Voice: sim.OperatorVoice})),
	}
	settings, err := config.Literal(fmt.Sprintf("operator: {targets: '%v'}", r.operators.URI("operator")))
	testenv.Check(tb, err)
	r.Switchboard = NewSwitchboard(Options{
		Node:         "node",
		Settings:     func() *config.Config { return settings },
		Tables:       tables.Lab(),
		Ports:        media.NewPoolOn(mediaNetwork, 29000, 29019),
		Announcement: func() []media.Samples { return nil },
		Atlas:        func() Gazetteer { return nil },
		Publish:      func(e event.Event, _ func()) { r.events.Add(e) },
		Log:          slog.New(slog.DiscardHandler),
	})
	address := sip.Address{Transport: sip.UDP, AddrPort: netip.MustParseAddrPort("127.0.0.1:0")}
	agent, err := sip.Listen(sip.Config{Listen: []sip.Address{address}, Network: sipNetwork, Invite: r.Invite})
	testenv.Check(tb, err)
	r.Open(agent)
	tb.Cleanup(func() {
		r.Drain(tb.Context()) // The context has ended by now, so this hangs up all calls.
		agent.Close()
	})
	return r
}

func (r *rig) call(number string, ng bool) (*sim.Party, *call) {
	octets, _ := sim.SampleMSD().Encode()
	p := r.vehicles.Call(r.agent.Addresses()[0].URI("112"), sim.Profile{
		Identity: sip.Identity{Number: number}, Voice: sim.CallerVoice, Vehicle: &sim.Vehicle{MSD: octets, Tables: r.Tables.Tables, NG: ng},
	})
	e := r.await(func(e event.Event) bool { return e.Caller == number })
	r.mu.Lock()
	defer r.mu.Unlock()
	return p, r.calls[e.Call]
}

func (r *rig) await(match func(event.Event) bool) event.Event {
	r.tb.Helper()
	e, err := r.events.Await(siptest.Context(r.tb), match)
	testenv.Check(r.tb, err)
	return e
}

func TestAPanicInOneModemHarmsNoOtherCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t)
		inLoop, first := r.call("1", false)
		inDecoder, second := r.call("2", false)
		healthy, _ := r.call("3", false)
		for _, c := range []*call{first, second} {
			r.await(func(e event.Event) bool { return e.Call == c.id && e.Type == event.UplinkSync })
		}
		first.loop.Post(leg.SIPEvent{Leg: first.caller, Event: sip.MediaChanged{Media: sip.Media{Codec: sip.PCMA, Suite: "none that package media has"}}})
		go r.decoders.run(exchange.Job{}, second.loop)
		for c, caller := range map[*call]*sim.Party{first: inLoop, second: inDecoder} {
			if e := r.await(func(e event.Event) bool { return e.Call == c.id && e.Type == event.Fallback }); e.Reason != "modem_error" {
				t.Errorf("the call fell back for %q, want modem_error", e.Reason)
			}
			_, err := caller.AwaitSound(siptest.Context(t), sim.OperatorVoice, time.Time{})
			testenv.Check(t, err)
		}
		_, err := healthy.Await(siptest.Context(t), sim.Acknowledged)
		testenv.Check(t, err)
		for _, operator := range r.operators.Called.All() {
			if slices.ContainsFunc(operator.Reports.All(), func(r sim.Report) bool { return r.Sound == sim.Other }) {
				t.Errorf("an operator heard the modem: %+v", operator.Reports.All())
			}
		}
	})
}

func TestAudioGoesOnWhileNoDecoderIsFree(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		r := newRig(t)
		for range cap(r.decoders) {
			r.decoders <- struct{}{}
		}
		vehicle, _ := r.call("1", false)
		r.await(func(e event.Event) bool { return e.Type == event.UplinkSync })
		synced := r.Stats().Frames
		const twoVersions = 132 // The frames in which the vehicle sends two redundancy versions.
		testenv.AwaitAtLeast(t, "the frames", synced+twoVersions+1, func() uint64 { return r.Stats().Frames })
		if all := r.events.All(); all[len(all)-1].Type != event.UplinkSync {
			t.Fatalf("without a decoder, the last event is %+v, want uplink_sync", all[len(all)-1])
		}
		<-r.decoders
		_, err := vehicle.Await(siptest.Context(t), sim.Acknowledged)
		testenv.Check(t, err)
	})
}

// BenchmarkTick is a bridged call's work for one frame, when no packet has come. Package media measures the work for a packet.
func BenchmarkTick(b *testing.B) {
	r := newRig(b)
	vehicle, c := r.call("1", true)
	_, err := vehicle.AwaitSound(siptest.Context(b), sim.OperatorVoice, time.Time{})
	testenv.Check(b, err)
	blocked := make(reply)
	c.loop.Post(ordered{event.Order{Action: event.Attend}, blocked}) // The loop waits until its reply is received.
	r.await(func(e event.Event) bool { return e.Action == event.Attend })
	defer func() { testenv.Check(b, <-blocked) }()
	time.Sleep(media.FrameDuration)
	b.ReportAllocs()
	tick := &leg.Tick{Now: time.Now(), Frames: 1}
	for b.Loop() {
		// After a long silence, the call would probe both legs and ring another operator.
		c.onActivity(handover.Caller, leg.Activity{Audio: true})
		c.onActivity(c.handover.Bridged(), leg.Activity{Audio: true})
		c.handle(tick)
	}
}
