package e2e

import (
	"context"
	"database/sql"
	"fmt"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

// testCluster is the cluster profile of docker-compose.yml as ordinary processes, on free ports.
type testCluster struct {
	t                   *testing.T
	postgres            *testenv.Postgres
	kamailio            sip.Address
	operator            string
	nodes               [2]*node
	ports               [2]int
	folders             [2]string
	vehicles, operators *sim.Station
}

func hostPort(u sip.URI) string { return strings.Split(u.String(), "@")[1] }

func newCluster(t *testing.T, operator string) *testCluster {
	kamailio := testenv.Program(t, "kamailio", "kamailio")
	c := &testCluster{
		t: t, postgres: testenv.NewPostgres(t), operator: operator,
		ports: [2]int{testenv.FreePort(t), testenv.FreePort(t)}, folders: [2]string{t.TempDir(), t.TempDir()},
		kamailio: sip.Address{Transport: sip.UDP, AddrPort: netip.AddrPortFrom(siptest.AnyPort.Addr(), uint16(testenv.FreePort(t)))},
		vehicles: station(t, sim.Answering(ngVehicle())), operators: station(t, sim.Answering(sim.Profile{Voice: sim.OperatorVoice})),
	}
	if operator == "" {
		c.operator = hostPort(c.operators.URI("desk"))
	}
	var starting sync.WaitGroup
	for i := range c.nodes {
		starting.Go(func() { c.start(i) }) // both nodes start together, on an empty database
	}
	starting.Wait()
	list, err := os.ReadFile(filepath.Join(root, "deploy/kamailio/dispatcher.list"))
	testenv.Check(t, err)
	folder := t.TempDir()
	nodes := testenv.WriteFile(t, folder, "dispatcher.list", strings.NewReplacer("5071", fmt.Sprint(c.ports[0]), "5072", fmt.Sprint(c.ports[1])).Replace(string(list)))
	testenv.Start(t, exec.Command(kamailio, "-DD", "-E", "-Y", folder, "-f", filepath.Join(root, "deploy/kamailio/kamailio.cfg"),
		"-A", fmt.Sprint("LISTEN=", c.kamailio.AddrPort), "-A", fmt.Sprintf("NODES=%q", nodes), "-A", fmt.Sprintf("TRUNK=%q", c.vehicles.URI(""))))
	probe := siptest.UDP(t, loopback).Dialog(c.kamailio.AddrPort, "sip:kamailio.invalid")
	testenv.Eventually(t, "Kamailio", func() bool { return len(probe.Request("OPTIONS", "").Names()) > 0 })
	for _, n := range c.nodes {
		n.awaitStored()
	}
	return c
}

func (c *testCluster) start(i int, env ...string) {
	c.nodes[i] = serve(c.t, c.folders[i], nodeSettings(), append([]string{
		"OPERATOR=" + c.operator,
		fmt.Sprint("TRUNK=", c.kamailio.AddrPort),
		"PSAP_STORE_URL=" + c.postgres.URL,
		fmt.Sprint("PSAP_SIP_LISTEN=udp://127.0.0.1:", c.ports[i]),
		"PSAP_MEDIA_PORTS=" + mediaPorts(400),
	}, env...)...)
}

func (c *testCluster) call(serial int, profile func(...func(*msd.MSD)) sim.Profile) party {
	p := profile(func(m *msd.MSD) { m.VIN = fmt.Sprintf("WM9TESTCALL%06d", serial) })
	p.Identity.Number = fmt.Sprintf("+43677%07d", serial)
	return party{c.vehicles.Call(c.kamailio.URI("112"), p), c.t}
}

// callOn places calls until one lands on node i, and returns that call. It advances *serials for each call.
func (c *testCluster) callOn(i int, serials *int) (party, event.CallID) {
	c.t.Helper()
	for range 100 {
		*serials++
		p, found := c.call(*serials, ngVehicle), fmt.Sprintf("+43677%07d", *serials)
		p.hears(sim.OperatorVoice)
		events := c.nodes[i].events()
		if at := slices.IndexFunc(events, func(e event.Event) bool { return e.Caller == found }); at >= 0 {
			return p, events[at].Call
		}
		p.HangUp()
	}
	c.t.Fatalf("node %d gets no calls", i+1)
	return party{}, ""
}

func TestKamailioInFront(t *testing.T) {
	clusterLane.join(t)
	c, serials := newCluster(t, ""), 0
	feed := c.nodes[1].feed()
	vehicle, id := c.callOn(0, &serials)
	for e, _ := feed(); e.Call != id || e.MSD == nil; {
		e, _ = feed()
	}
	other := c.nodes[1]
	other.act(id, "request-msd")
	testenv.AwaitValue(t, "the MSDs on the other node", 2, func() int { return len(other.detail(id).MSDs) })
	other.expect(http.StatusAccepted, "POST /v1/calls/"+string(id)+"/clear-down")
	same(t, "the BYE came by the recorded route", vehicle.await(sim.Ended).Text, "the far end hung up")
	testenv.AwaitValue(t, "the reason for the end", event.ClearedDown, func() event.Reason { return other.detail(id).Reason })

	other.act(id, "call-back")
	again := nthCalled(t, c.vehicles, 1)
	same(t, "the call-back came through Kamailio", again.Invite.Source, c.kamailio)
	again.hears(sim.OperatorVoice)
	again.HangUp()

	d := siptest.UDP(t, loopback).Dialog(c.kamailio.AddrPort, "urn:service:sos")
	d.Request("INVITE", siptest.NewAudio(t, loopback).SDP("8")).Answered().Has(t, "Record-Route: <sip:"+c.kamailio.AddrPort.String()+";lr")
}

func TestACarrierGets503WhenNoNodeTakesCalls(t *testing.T) {
	clusterLane.join(t)
	c, serials := newCluster(t, ""), 0
	status := func(method string) string {
		d, body := siptest.UDP(t, loopback).Dialog(c.kamailio.AddrPort, "sip:112@psap.invalid"), ""
		if method == "INVITE" {
			body = siptest.NewAudio(t, loopback).SDP("8")
		}
		return d.Request(method, body).Final()
	}
	same(t, "OPTIONS", status("OPTIONS"), "200")
	long, _ := c.callOn(0, &serials)
	c.nodes[0].Signal(syscall.SIGTERM)
	c.nodes[1].Signal(syscall.SIGSTOP)
	c.nodes[0].Await(t, "draining")
	same(t, "an INVITE before the probes know", status("INVITE"), "503")
	testenv.AwaitValue(t, "the response to OPTIONS", "503", func() string { return status("OPTIONS") })
	same(t, "an INVITE after", status("INVITE"), "503")
	long.HangUp()
	c.nodes[1].Signal(syscall.SIGCONT)
	testenv.AwaitValue(t, "the response to OPTIONS", "200", func() string { return status("OPTIONS") })
}

func TestALastResortThatHasSeenTheInviteBeforeCostsOnlyA503(t *testing.T) {
	callLane.join(t)
	node, folder := siptest.UDP(t, loopback), t.TempDir()
	front := netip.AddrPortFrom(siptest.AnyPort.Addr(), uint16(testenv.FreePort(t)))
	list := testenv.WriteFile(t, folder, "dispatcher.list", "1 sip:"+node.Addr.String()+"\n")
	testenv.Start(t, exec.Command(testenv.Program(t, "kamailio", "kamailio"), "-DD", "-E", "-Y", folder,
		"-f", filepath.Join(root, "deploy/kamailio/kamailio.cfg"), "-A", fmt.Sprint("LISTEN=", front), "-A", fmt.Sprintf("NODES=%q", list)))
	node.Reply(node.Expect("OPTIONS"), 503, "")
	carrier := func() *siptest.Dialog { return siptest.UDP(t, loopback).Dialog(front, "sip:112@psap.invalid") }
	testenv.AwaitValue(t, "the response to OPTIONS", "503", func() string { return carrier().Request("OPTIONS", "").Final() })
	call := carrier().Request("INVITE", siptest.NewAudio(t, loopback).SDP("8"))
	node.Reply(node.Expect("INVITE"), 482, "")
	same(t, "the carrier's response", call.Final(), "503")
}

func TestANodeWithoutATargetWithdrawsAndIsTheLastResort(t *testing.T) {
	clusterLane.join(t)
	c := newCluster(t, "")
	for i, operator := range []string{fmt.Sprint("127.0.0.1:", testenv.FreePort(t)), c.operator} {
		c.nodes[i].Kill()
		c.start(i, "PSAP_OPERATOR_PROBE=1s", "OPERATOR="+operator)
	}
	time.Sleep(2 * time.Second) // until Kamailio has seen both nodes again
	c.nodes[0].Await(t, "reaches no target")
	contains(t, "/readyz", c.nodes[0].expect(http.StatusServiceUnavailable, "GET /readyz"), "reaches no target")
	time.Sleep(2 * time.Second) // until Kamailio's next probe
	for serial := range 4 {
		c.call(serial, ngVehicle).hears(sim.OperatorVoice)
	}
	c.nodes[1].Kill()
	c.call(4, ngVehicle).await(sim.Acknowledged)
	c.nodes[0].Await(t, "takes new calls again")
}

func TestKamailioWaitsForASlowEndWithinACall(t *testing.T) {
	clusterLane.join(t)
	c := newCluster(t, "")
	d := siptest.UDP(t, loopback).Dialog(c.kamailio.AddrPort, "sip:112@psap.invalid")
	route := "Route: " + d.Request("INVITE", siptest.NewAudio(t, loopback).SDP("8")).Answered().Header("Record-Route")
	d.Request("ACK", "", route)
	for _, n := range c.nodes {
		n.Signal(syscall.SIGSTOP)
		time.AfterFunc(3*time.Second, func() { n.Signal(syscall.SIGCONT) })
	}
	d.Request("BYE", "", route).Expect("200 BYE")
	d.Never("408 BYE")
}

func TestSIPpThroughKamailio(t *testing.T) {
	clusterLane.join(t)
	testenv.Program(t, "sipp", "sip-tester")
	block := freePortBlock(t)
	runSIPp(t, newCluster(t, fmt.Sprint("127.0.0.1:", block)).kamailio.AddrPort.String(), block, "pull", "automatic", "update", "refused")
}

// streamedCall is what became of one call of the stream.
type streamedCall struct {
	serial                 int
	answered, acknowledged bool
}

// isInBand reports whether the stream's call with this serial number sends its MSD by the modem.
func isInBand(serial int) bool { return serial%10 == 0 }

// stream places ten calls a second, one of them in-band, until it is stopped.
func (c *testCluster) stream() (stop func() []streamedCall) {
	const first, most = 1000, 1200
	ctx, cancel := context.WithCancel(c.t.Context())
	var results serial.Log[streamedCall]
	var calls sync.WaitGroup
	calls.Go(func() {
		for n := first; n < first+most && ctx.Err() == nil; n++ {
			profile := ngVehicle
			if isInBand(n) {
				profile = inBandVehicle
			}
			p := c.call(n, profile)
			calls.Go(func() {
				timeout := siptest.Context(c.t)
				_, unanswered := p.Await(timeout, sim.Answered)
				r, _ := p.Await(timeout, sim.Acknowledged, sim.GaveUp)
				results.Add(streamedCall{n, unanswered == nil, r.Step == sim.Acknowledged})
				time.Sleep(time.Second / 2) // the conversation
				p.HangUp()
			})
			time.Sleep(100 * time.Millisecond)
		}
	})
	stop = sync.OnceValue(func() []streamedCall {
		cancel()
		calls.Wait()
		return results.All()
	})
	c.t.Cleanup(func() { stop() })
	return stop
}

// awaitNewCalls waits until node i has answered eight more calls.
func (c *testCluster) awaitNewCalls(i int) {
	c.t.Helper()
	const answered = `psap_calls_total{type="answered"}`
	before := c.nodes[i].metric(answered)
	testenv.AwaitAtLeast(c.t, fmt.Sprint("the calls on node ", i+1), before+8, func() float64 { return c.nodes[i].metric(answered) })
}

func TestCluster(t *testing.T) {
	clusterLane.join(t)
	c, serials := newCluster(t, ""), 0
	stop := c.stream()
	c.awaitNewCalls(0)

	_, doomed := c.callOn(0, &serials)
	// Until the database has the call, only its node's spool does, and no other node can flag it.
	testenv.AwaitValue(t, "the status of the call's record on the other node", http.StatusOK, func() int {
		return c.nodes[1].do("GET", "/v1/calls/"+string(doomed), "").status
	})
	killed := time.Now()
	c.nodes[0].Kill()
	testenv.AwaitValue(t, "the flag of the dead node's call", true, func() bool { return c.nodes[1].detail(doomed).NeedsCallBack })
	flaggedAfter := c.nodes[1].detail(doomed).Ended.Sub(killed)
	below(t, "the time until the call was flagged", flaggedAfter, 10*time.Second)
	c.start(0)
	c.awaitNewCalls(0)

	long, drained := c.callOn(1, &serials)
	c.nodes[1].Signal(syscall.SIGTERM)
	c.awaitNewCalls(0)
	long.HangUp()
	same(t, "exit code after draining", c.nodes[1].Wait(t), 0)
	c.start(1)
	c.awaitNewCalls(1)
	same(t, "the drained node's call", c.nodes[0].detail(drained).Reason, event.CallerHungUp)

	c.postgres.Stop()
	c.awaitNewCalls(0)
	spooled := c.nodes[0].metric("psap_spool_depth")
	c.nodes[0].Kill() // it dies with acknowledged MSDs that only its spool has
	c.start(0)
	c.awaitNewCalls(1)
	c.postgres.Start()
	c.awaitNewCalls(0)

	results := stop()
	c.nodes[0].awaitStored()
	c.nodes[1].awaitStored()
	db, err := sql.Open("pgx", c.postgres.URL)
	testenv.Check(t, err)
	defer db.Close()
	count := func(query string, args ...any) (n int) {
		testenv.Check(t, db.QueryRow("SELECT count(*) FROM "+query, args...).Scan(&n))
		return n
	}
	const lost = `summary LIKE '%"reason":"node_lost"%'`
	var answered, acknowledged, cutShort, once, crossed int
	for _, r := range results {
		if r.answered {
			answered++
		}
		if !r.acknowledged { // its node must have been killed before the modem was done
			cutShort++
			flagged := count("calls WHERE flagged AND caller = $1 AND "+lost, fmt.Sprintf("+43677%07d", r.serial))
			if !isInBand(r.serial) {
				t.Errorf("call %d had no acknowledgement, though its MSD was in the INVITE", r.serial)
			}
			same(t, fmt.Sprint("flagged records of call ", r.serial, " from a killed node"), flagged, 1)
			continue
		}
		acknowledged++
		const rows = "msds JOIN calls ON calls.id = call_id WHERE NOT refused AND vin = $1"
		vin := fmt.Sprintf("WM9TESTCALL%06d", r.serial)
		stored, calls := count(rows, vin), count("calls WHERE NOT refused AND vin = $1", vin)
		// If a node is killed just after it has received an INVITE, Kamailio sends the INVITE to the other node too. Each node then records a call.
		if calls == 2 && stored == 2 && count("calls WHERE vin = $1 AND "+lost, vin) == 1 {
			crossed++
			stored--
		}
		if stored == 1 {
			once++
		}
	}
	t.Logf("%d calls placed, %d answered, %d MSDs acknowledged, %d of them stored exactly once (%d also reached a node as it died)", len(results), answered, acknowledged, once, crossed)
	t.Logf("%d had no acknowledgement: each was in-band, on a node as that was killed, and is flagged", cutShort)
	t.Logf("%d calls of killed nodes flagged, the first %.1f s after the kill; %.0f events were in the spool at the second kill", count("calls WHERE flagged AND "+lost), flaggedAfter.Seconds(), spooled)
	same(t, "answered", answered, len(results))
	same(t, "stored once", once, acknowledged)
	same(t, "lost calls without a flag", count("calls WHERE NOT flagged AND "+lost), 0)
	testenv.AwaitValue(t, "flags on calls that another node answered", 0, func() int { return count("calls WHERE refused AND flagged") })
	above(t, "acknowledged MSDs", acknowledged, 100)
	above(t, "events in the spool at the second kill", spooled, 0)
	testenv.AwaitValue(t, "calls that are left open", 0, func() int { return count("calls WHERE live") })
}
