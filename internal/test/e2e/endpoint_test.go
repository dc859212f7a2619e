package e2e

import (
	"fmt"
	"log/slog"
	"net/netip"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/server"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

const (
	loopback = "127.0.0.1"
	number   = "+436770000112"
	vin      = "WM9TESTCALL000001"
)

var labTables = modem.Lab()

// endpoint is a node that runs in the test's own process, with a station of simulated vehicles and a station of simulated operators.
type endpoint struct {
	*server.Server
	*client
	eventLog
	t                   *testing.T
	folder, ports       string
	log                 testenv.Buffer
	vehicles, operators *sim.Station
}

// networkOf returns the network of a test that memnet.Simulate runs, and nil for any other test.
//
// A simulated test is not parallel. It computes without a pause, and so must not run beside the tests that keep real time.
func networkOf(tb testing.TB) server.Network {
	if network, isSimulated := memnet.Of(tb); isSimulated {
		return network
	}
	return nil
}

// start runs an endpoint. The settings are a format for fmt.Sprintf, in which three words are replaced: OPERATOR by the URI
// of an operator who answers, TRUNK by the URI of a vehicle that answers call-backs, and FOLDER by the test's folder.
func start(t *testing.T, settings string, args ...any) *endpoint {
	t.Helper()
	e := &endpoint{t: t, folder: t.TempDir(), ports: "20000-20039", eventLog: eventLog{tb: t}}
	if networkOf(t) == nil { // the machine's ports are shared with other tests
		e.ports = mediaPorts(40)
	}
	e.operators = station(t, sim.Answering(sim.Profile{Voice: sim.OperatorVoice}))
	e.vehicles = station(t, sim.Answering(inBandVehicle()))
	var err error
	e.Server, err = server.Start(e.settings(settings, args...), server.Options{
		Log:          slog.New(slog.NewTextHandler(&e.log, nil)),
		OnEvent:      e.events.Add,
		Network:      networkOf(t),
		PlaceTimeout: 5 * time.Second, // a busy machine may exceed the usual timeout, which is tested in simulated time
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

// settings parses settings in the form that start takes. It adds the sections that most tests need, unless the text has them.
func (e *endpoint) settings(text string, args ...any) *config.Config {
	e.t.Helper()
	text = fmt.Sprintf(text, args...)
	for key, value := range map[string]string{
		"sip": "{listen: 'udp://127.0.0.1:0'}", "http": "{listen: '127.0.0.1:0'}", "media": "{ports: " + e.ports + "}",
		"operator": "{targets: 'OPERATOR'}", "store": "{url: 'FOLDER/psap.db'}",
	} {
		if !strings.Contains("\n"+text, "\n"+key+":") {
			text += "\n" + key + ": " + value
		}
	}
	c, err := config.Literal(strings.NewReplacer("OPERATOR", e.operators.URI("desk").String(), "TRUNK", e.vehicles.URI("").String(), "FOLDER", filepath.ToSlash(e.folder)).Replace(text))
	testenv.Check(e.t, err)
	return c
}

func (e *endpoint) address() netip.AddrPort { return e.SIP()[0].AddrPort }

func (e *endpoint) call(p sim.Profile) party {
	return party{e.vehicles.Call(e.SIP()[0].URI("112"), p), e.t}
}

// operator returns the first operator who was rung.
func (e *endpoint) operator() party { return nthCalled(e.t, e.operators, 1) }

// scriptedCaller returns a dialog in which the test writes each of the caller's messages, and the caller's RTP socket.
func (e *endpoint) scriptedCaller(uri string) (*siptest.Dialog, *siptest.Audio) {
	return siptest.UDP(e.t, loopback).Dialog(e.address(), uri), siptest.NewAudio(e.t, loopback)
}
