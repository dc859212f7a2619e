package e2e

import (
	"cmp"
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/server"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

const (
	loopback = "127.0.0.1"
	number   = "+436770000112"
	vin      = "WM9TESTCALL000001"
)

var lab = modem.Lab()

// endpoint is a server in this process, with a station of vehicles and one of operators.
type endpoint struct {
	*server.Server
	*client
	journal
	t                   *testing.T
	folder, ports       string
	log                 testenv.Buffer
	vehicles, operators *sim.Station
}

var ranges atomic.Int32

// mediaPorts returns a range that no other test of this package has.
func mediaPorts(size int32) string {
	end := 20000 + ranges.Add(size)
	return fmt.Sprint(end-size, "-", end-1)
}

// networkOf returns the network of a test that memnet.Simulate runs, and nil for any other.
//
// A simulated test does not call t.Parallel: it computes without a pause, and so must not run beside the tests that keep real time.
func networkOf(tb testing.TB) server.Network {
	if network, isSimulated := memnet.Of(tb); isSimulated {
		return network
	}
	return nil
}

// start runs an endpoint. In the settings, DESK is an operator who answers, TRUNK a vehicle that takes call-backs, and FOLDER the test's.
func start(t *testing.T, settings string, args ...any) *endpoint {
	t.Helper()
	e := &endpoint{t: t, folder: t.TempDir(), ports: "20000-20039", journal: journal{tb: t}}
	if networkOf(t) == nil { // the machine's ports are shared with other tests
		e.ports = mediaPorts(40)
	}
	e.operators = station(t, sim.Answering(sim.Profile{Voice: sim.OperatorVoice}))
	e.vehicles = station(t, sim.Answering(car()))
	var err error
	e.Server, err = server.Start(e.settings(settings, args...), server.Options{
		Log:          slog.New(slog.NewTextHandler(&e.log, nil)),
		OnEvent:      e.events.Add,
		Network:      networkOf(t),
		PlaceTimeout: 5 * time.Second, // a busy machine may need more than the usual limit, which is tested in simulated time
	})
	testenv.Check(t, err)
	e.client = newClient(t, e.URL())
	t.Cleanup(func() {
		e.Close()
		if t.Failed() {
			t.Log(e.log.String())
		}
	})
	return e
}

func (e *endpoint) settings(text string, args ...any) *config.Config {
	e.t.Helper()
	text = fmt.Sprintf(text, args...)
	for key, value := range map[string]string{
		"sip": "{listen: 'udp://127.0.0.1:0'}", "http": "{listen: '127.0.0.1:0'}", "media": "{ports: " + e.ports + "}",
		"operator": "{targets: 'DESK'}", "store": "{url: 'FOLDER/psap.db'}",
	} {
		if !strings.Contains("\n"+text, "\n"+key+":") {
			text += "\n" + key + ": " + value
		}
	}
	c, err := config.Literal(strings.NewReplacer("DESK", e.operators.URI("desk").String(), "TRUNK", e.vehicles.URI("").String(), "FOLDER", filepath.ToSlash(e.folder)).Replace(text))
	testenv.Check(e.t, err)
	return c
}

func station(t *testing.T, o sim.Options) *sim.Station {
	t.Helper()
	o.SIP.Network = networkOf(t)
	o.Media = networkOf(t)
	s, err := sim.NewStation(o)
	testenv.Check(t, err)
	t.Cleanup(s.Close)
	return s
}

func (e *endpoint) address() netip.AddrPort { return e.SIP()[0].AddrPort }

func (e *endpoint) call(p sim.Profile) party {
	return party{e.vehicles.Call(e.SIP()[0].URI("112"), p), e.t}
}

// desk returns the first operator who was rung.
func (e *endpoint) desk() party { return called(e.t, e.operators, 1) }

// called returns the n-th party that a station's calls reached, from 1.
func called(t *testing.T, s *sim.Station, n int) party {
	t.Helper()
	p, err := s.Called.Await(siptest.Context(t), func(*sim.Party) bool {
		n--
		return n == 0
	})
	if err != nil {
		t.Fatal("nobody was rung")
	}
	return party{p, t}
}

// trunk returns a raw caller and its RTP socket.
func (e *endpoint) trunk(uri string) (*siptest.Dialog, *siptest.Audio) {
	return siptest.UDP(e.t, loopback).Dialog(e.address(), uri), siptest.NewAudio(e.t, loopback)
}

func octets(changes ...func(*msd.MSD)) []byte {
	m := sim.SampleMSD()
	m.TestCall = false
	for _, change := range changes {
		change(m)
	}
	data, err := m.Encode()
	if err != nil {
		panic(err)
	}
	return data
}

func person() sim.Profile {
	return sim.Profile{Identity: sip.Identity{Number: number}, Voice: sim.CallerVoice}
}

func car(changes ...func(*msd.MSD)) sim.Profile {
	p := person()
	p.Vehicle = &sim.Vehicle{MSD: octets(changes...), Tables: lab}
	return p
}

func ngCar(changes ...func(*msd.MSD)) sim.Profile {
	p := car(changes...)
	p.Vehicle.NG = true
	return p
}

func pulledCar() sim.Profile {
	p := car()
	p.Vehicle.Pull = true
	return p
}

// party is a simulated party whose waits end the test when they fail.
type party struct {
	*sim.Party
	t *testing.T
}

func (p party) await(step sim.Step) sim.Report { return p.awaitNth(step, 1) }

func (p party) awaitNth(step sim.Step, n int) sim.Report {
	p.t.Helper()
	r, err := p.Reports.Await(siptest.Context(p.t), func(r sim.Report) bool {
		if r.Step == step {
			n--
		}
		return n == 0
	})
	if err != nil {
		p.t.Fatalf("no %q among %+v", step, p.Reports.All())
	}
	return r
}

func (p party) hears(s sim.Sound, since ...time.Time) sim.Report {
	p.t.Helper()
	r, err := p.AwaitSound(siptest.Context(p.t), s, append(since, time.Time{})[0])
	if err != nil {
		p.t.Fatalf("%v was not heard: %v; got %+v", s, err, p.Reports.All())
	}
	return r
}

// sound returns what the party hears at present.
func (p party) sound() (last sim.Sound) {
	for _, r := range p.Reports.All() {
		if r.Step == sim.Hears {
			last = r.Sound
		}
	}
	return last
}

// count returns how often the party has reported a step.
func (p party) count(step sim.Step) (n int) {
	for _, r := range p.Reports.All() {
		if r.Step == step {
			n++
		}
	}
	return n
}

func (p party) neverHeardTheModem() {
	p.t.Helper()
	if slices.ContainsFunc(p.Reports.All(), func(r sim.Report) bool { return r.Sound == sim.Other }) {
		p.t.Errorf("a signal was heard: %+v", p.Reports.All())
	}
}

// journal is an endpoint's events.
type journal struct {
	tb     testing.TB
	events serial.Log[event.Event]
}

func (j *journal) await(t event.Type) event.Event { return j.awaitNth(t, 1) }

func (j *journal) awaitNth(t event.Type, n int) event.Event {
	j.tb.Helper()
	e, err := j.events.Await(siptest.Context(j.tb), func(e event.Event) bool {
		if e.Type == t {
			n--
		}
		return n == 0
	})
	if err != nil {
		j.tb.Fatalf("no %s in: %s", t, story(j.events.All()))
	}
	return e
}

// story puts events into one line. It leaves out those that depend on how the two directions interleave, and mere changes of status.
func story(events []event.Event) string {
	var words []string
	for _, e := range events {
		word := string(e.Type)
		if detail := cmp.Or(string(e.Reason), string(e.Action), string(e.Via)); detail != "" {
			word += ":" + detail
		}
		if e.Type != event.UplinkStopped && e.Type != event.StatusChanged {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

// told checks the story, once the call has ended.
func (j *journal) told(want string) {
	j.tb.Helper()
	j.await(event.Ended)
	same(j.tb, "events", story(j.events.All()), want)
}
