package e2e

import (
	"crypto/tls"
	"database/sql"
	"fmt"
	"net/http"
	"net/netip"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

func TestPastTheLimitNewCallsGet503(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "limits: {calls: 1}")
		first := e.call(ngVehicle())
		first.hears(sim.OperatorVoice)
		d, audio := e.scriptedCaller("sip:112@psap.invalid")
		d.Request("INVITE", audio.SDP("8")).Expect("503 INVITE").Has(t, "Retry-After: ")
		d.Request("OPTIONS", "").Expect("503 OPTIONS")
		e.expect(http.StatusServiceUnavailable, "GET /readyz")
		same(t, "turned away", e.metric("psap_calls_turned_away_total"), 1)
		first.HangUp()
		e.awaitNth(event.Ended, 2)
		e.expectStory("answered msd:sip operator_ringing operator_connected refused ended:refused ended:caller_hung_up")
		testenv.AwaitValue(t, "/readyz", http.StatusOK, func() int { return e.do("GET", "/readyz", "").status })
	})
}

func TestOnlyTrunksMayCall(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		e := start(t, "trunks: [{name: carrier, addresses: 127.0.4.0/24}]\nroutes: [{trunk: carrier, mode: manual}]")
		stranger, elsewhere := siptest.UDP(t, "127.0.5.1"), siptest.UDP(t, loopback)
		offer := siptest.NewAudio(t, loopback).SDP("8")
		stranger.Dialog(e.address(), "sip:112@x").Request("INVITE", offer)
		d := siptest.UDP(t, "127.0.4.1").Dialog(e.address(), elsewhere.URI("1900"))
		d.Invite(offer, "Route: <"+elsewhere.URI("relay")+";lr>")
		same(t, "trunk", e.await(event.Answered).Trunk, "carrier")
		e.await(event.OperatorConnected)
		d.Request("REFER", "", "Refer-To: <"+elsewhere.URI("1900")+">").Expect("403 REFER")
		d.Request("BYE", "").Expect("200 BYE")
		letTimePass(time.Minute) // longer than any SIP transaction
		sameItems(t, "messages to the stranger", stranger.Names())
		sameItems(t, "messages to the address that the caller named", elsewhere.Names())
	})
}

func TestTLSAndSRTPOnBothLegs(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		cert, key := testenv.Certificate(t)
		secure := sip.Config{
			Listen:    []sip.Address{{Transport: sip.TLS, AddrPort: siptest.AnyPort}},
			ServerTLS: func() *tls.Config { return tlsConfig(t, cert, cert, key) }, ClientTLS: func() *tls.Config { return tlsConfig(t, cert, cert, key) },
		}
		options := sim.Answering(sim.Profile{Voice: sim.OperatorVoice})
		options.SIP = secure
		operators, vehicles := station(t, options), station(t, sim.Options{SIP: secure})
		const settings = "sip: {listen: 'tls://127.0.0.1:0', tls: {cert: %q, key: %q, ca: %q, require_client_cert: true}}\noperator: {targets: {uri: 'sips:desk@%s', srtp: true}}"
		operatorAddress := strings.Split(strings.Split(operators.URI("a").String(), "@")[1], ";")[0]
		e := start(t, settings, cert, key, cert, operatorAddress)
		profile := inBandVehicle()
		profile.Secure = true
		vehicle := party{vehicles.Call(e.SIP()[0].URI("112"), profile), t}
		vehicle.await(sim.Acknowledged)
		same(t, "the operator's transport", nthCalled(t, operators, 1).Invite.Source.Transport, sip.TLS)

		probe := func(c *tls.Config) *siptest.Dialog {
			plain, err := networkOf(t).DialTCP(t.Context(), netip.MustParseAddr(loopback), e.address())
			testenv.Check(t, err)
			conn := tls.Client(plain, c)
			testenv.Check(t, conn.HandshakeContext(t.Context()))
			return siptest.Stream(t, conn, "TLS").Dialog(e.address(), "sips:psap.invalid")
		}
		d := probe(tlsConfig(t, cert, cert, key))
		d.Invite(siptest.NewAudio(t, loopback).SDP("8")).Has(t, "Contact: <sips:psap@")
		d.Request("BYE", "").Expect("200 BYE")
		same(t, "our Contact to the operator", nthCalled(t, operators, 1).Invite.Header("Contact")[:6], "<sips:")
		<-probe(tlsConfig(t, cert)).Closed // the node closes a connection without a client certificate

		renewed, renewedKey := testenv.Certificate(t)
		if e.Reload(e.settings(settings, renewed, key, cert, operatorAddress)) == nil {
			t.Error("a reload accepted a key that does not fit the certificate")
		}
		probe(tlsConfig(t, cert, cert, key)).Request("OPTIONS", "").Expect("200 OPTIONS")
		testenv.Check(t, e.Reload(e.settings(settings, renewed, renewedKey, cert, operatorAddress)))
		probe(tlsConfig(t, renewed, cert, key)).Request("OPTIONS", "").Expect("200 OPTIONS")
		vehicle.hears(sim.OperatorVoice)
		nthCalled(t, operators, 1).hears(sim.CallerVoice)
	})
}

func TestIPv6CallerAndIPv4Operator(t *testing.T) {
	callLane.join(t)
	testenv.NeedIPv6(t)
	e := start(t, "sip: {listen: ['udp://[::1]:0', 'udp://127.0.0.1:0']}")
	cmd := program(t.TempDir(), "call", e.SIP()[0].URI("112").String(), "--ng", "--stay", "2s")
	contains(t, "the vehicle's output", testenv.Run(t, cmd), "hears the operator")
	e.operator().hears(sim.CallerVoice)
}

func TestAStayThatIsTooShortForTheMSDIsNamed(t *testing.T) {
	callLane.join(t)
	e := start(t, "")
	expectCommand(t, t.TempDir(), "", fmt.Sprint("call ", e.SIP()[0].URI("112"), " --stay 500ms"), 1, "the vehicle hung up after its stay of 500ms")
}

func TestRegistersUntilItStops(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		registrar := siptest.UDP(t, loopback)
		e := start(t, "registrations: [{uri: '%s', password: secret}]", registrar.URI("112"))
		registrar.Reply(registrar.Expect("REGISTER"), 403, "")
		e.awaitMetric("psap_registrations_failing", 1)
		registrar.Reply(registrar.Expect("REGISTER"), 401, "", `WWW-Authenticate: Digest realm="a", nonce="b"`)
		registrar.Reply(registrar.Expect("REGISTER").Has(t, `username="112"`), 200, "")
		e.awaitMetric("psap_registrations_failing", 0)
		closed := make(chan struct{})
		go func() {
			e.Close()
			close(closed)
		}()
		registrar.Reply(registrar.Expect("REGISTER").Has(t, "Expires: 0"), 200, "")
		<-closed
	})
}

func TestSignals(t *testing.T) {
	callLane.join(t)
	folder, vehicles, operators := t.TempDir(), station(t, sim.Options{}), station(t, sim.Answering(sim.Profile{Voice: sim.OperatorVoice}))
	n := serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", "mode: push"))
	first, other := party{vehicles.Call(n.sip.URI("112"), ngVehicle()), t}, party{vehicles.Call(n.sip.URI("112"), ngVehicle()), t}
	first.await(sim.Acknowledged)
	other.await(sim.Acknowledged)
	target := fmt.Sprintf("operator: {targets: '%v'}\n", operators.URI("desk"))
	reload := func(settings, logged string) {
		testenv.WriteFile(t, folder, "psap.yaml", settings)
		n.Signal(syscall.SIGHUP)
		n.Await(t, logged)
	}
	reload(target+"timers: {t4: 1}", "has no unit")
	reload(target+"store: {url: other.db}", "only a restart can change store")
	time.Sleep(time.Second) // a call without a target would ring a new target within this time
	same(t, "operators rung after the refused reloads", len(operators.Called.All()), 0)
	reload(target, "settings reloaded")
	first.hears(sim.OperatorVoice)
	other.hears(sim.OperatorVoice)

	n.Signal(syscall.SIGTERM)
	testenv.AwaitValue(t, "/readyz", http.StatusServiceUnavailable, func() int { return n.do("GET", "/readyz", "").status })
	n.expect(http.StatusOK, "GET /healthz")
	siptest.UDP(t, loopback).Dialog(n.sip.AddrPort, "sip:x").Request("OPTIONS", "").Expect("503 OPTIONS")
	same(t, "a new call", party{vehicles.Call(n.sip.URI("112"), ngVehicle()), t}.await(sim.Ended).Text, "rejected with 503")
	first.Press("1")
	testenv.AwaitText(t, "the operators' reports", "pressed", func() string { // the call from before the signal goes on
		return fmt.Sprint(operators.Called.All()[0].Reports.All(), operators.Called.All()[1].Reports.All())
	})
	first.HangUp()
	n.Await(t, "caller_hung_up")
	n.Signal(syscall.SIGTERM)
	same(t, "the last call", other.await(sim.Ended).Text, "the far end hung up")
	same(t, "exit code", n.Wait(t), 0)
}

// lockSQLite blocks all writes to the database in a folder, until release is called.
func lockSQLite(t *testing.T, folder string) (release func()) {
	db, err := sql.Open("sqlite", "file:"+filepath.Join(folder, "psap.db")+"?_txlock=immediate&_pragma=busy_timeout(9000)")
	testenv.Check(t, err)
	tx, err := db.Begin()
	testenv.Check(t, err)
	return func() {
		_ = tx.Rollback()
		_ = db.Close()
	}
}

func TestNothingAcknowledgedIsLostToAKill(t *testing.T) {
	callLane.join(t)
	folder, vehicles := t.TempDir(), station(t, sim.Options{})
	settings := testenv.WriteFile(t, folder, "psap.yaml", "")
	n := serve(t, folder, settings)
	call := func(p sim.Profile) { party{vehicles.Call(n.sip.URI("112"), p), t}.await(sim.Acknowledged) }
	call(ngVehicle())
	n.awaitStored()
	release := lockSQLite(t, folder)
	call(inBandVehicle(func(m *msd.MSD) { m.VIN = "WM9TESTCALL000002" }))
	call(ngVehicle(func(m *msd.MSD) { m.VIN = "WM9TESTCALL000003" }))
	n.Kill()
	release()

	n = serve(t, folder, settings)
	n.awaitCalls("only=needs_call_back", 3)
	for i, c := range n.list("").Calls {
		same(t, "VIN", c.MSD.VIN, fmt.Sprint("WM9TESTCALL00000", 3-i))
		same(t, "reason", c.Reason, event.NodeLost)
		same(t, "MSDs", len(n.detail(c.ID).MSDs), 1)
	}
}

func TestAnMSDCanBeRequestedWhileTheAnswerWaitsForTheDisk(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		notAFolder := testenv.WriteFile(t, t.TempDir(), "file", "")
		e := start(t, "store: {url: '%s/psap.db'}", notAFolder)
		e.call(ngVehicle())
		e.act(e.await(event.MSDReceived).Call, "request-msd")
		same(t, "the new MSD", e.awaitNth(event.MSDReceived, 2).MSD.MessageID, 2)
	})
}

func TestACallGoesOnWithNoDiskAtAll(t *testing.T) {
	memnet.Simulate(t, func(t *testing.T) {
		notAFolder := testenv.WriteFile(t, t.TempDir(), "file", "")
		e := start(t, "store: {url: '%s/psap.db', recordings: '%[1]s/wav'}", notAFolder)
		vehicle := e.call(ngVehicle())
		if wait := vehicle.await(sim.Acknowledged).At.Sub(e.await(event.MSDReceived).Time); wait < 150*time.Millisecond {
			t.Errorf("the acknowledgement waited only %v for the disk", wait)
		}
		vehicle.hears(sim.OperatorVoice)
		page := e.list("")
		same(t, "the list is partial", page.Partial, true)
		same(t, "VIN", page.Calls[0].MSD.VIN, vin)
		contains(t, "the console", e.expect(http.StatusOK, "GET /calls/"+string(page.Calls[0].ID)), "database is not working")
		e.expect(http.StatusServiceUnavailable, "GET /v1/calls.csv")
		e.expect(http.StatusOK, "GET /readyz")
		e.act(page.Calls[0].ID, "request-msd")
		e.awaitNth(event.MSDReceived, 2)
	})
}
