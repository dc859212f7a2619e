package e2e

import (
	"encoding/hex"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records/webhook"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/memnet"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

const callBackTrunk = "trunks: [{name: carrier, addresses: 127.0.0.1, uri: '%v'}]\n"

// missedCall has a vehicle deliver its MSD and hang up, and returns the call once the database has it.
func (n *node) missedCall(vehicles *sim.Station, vin string) event.CallID {
	vehicle := n.call(vehicles, ngVehicle(func(m *msd.MSD) { m.VIN = vin }))
	vehicle.await(sim.Acknowledged)
	vehicle.HangUp()
	n.awaitCalls("only=needs_call_back&vin="+vin, 1)
	n.awaitStored()
	return n.list("vin=" + vin).Calls[0].ID
}

func TestANewCallShowsWhileTheDatabaseHangs(t *testing.T) {
	network, url := testenv.NewPostgres(t).Behind()
	e := start(t, "store: {url: '%s', spool: FOLDER}", url)
	e.awaitStored()
	feed := e.feed()
	network.Stall()
	defer network.Resume()
	e.call(ngVehicle())
	arrived := e.await(event.MSDReceived)
	var readers sync.WaitGroup
	for name, checkHasTheCall := range map[string]func(){
		"the list":    func() { same(t, "the VIN in the list", e.list("").Calls[0].MSD.VIN, vin) },
		"the console": func() { contains(t, "the console", e.expect(http.StatusOK, "GET /calls/"+string(arrived.Call)), vin) },
		"the events": func() {
			first, _ := feed()
			same(t, "the call of the first event", first.Call, arrived.Call)
		},
	} {
		readers.Go(func() {
			checkHasTheCall()
			below(t, "the time until "+name+" had the call", time.Since(arrived.Time), time.Second)
		})
	}
	readers.Wait()
	same(t, "the view is in the trail", e.auditTrail("call="+string(arrived.Call)), "local view")
}

func TestWithNoDiskAStopNamesEachMSDAndFails(t *testing.T) {
	callLane.join(t)
	folder, vehicles := t.TempDir(), station(t, sim.Options{})
	notAFolder := testenv.WriteFile(t, folder, "file", "")
	n := serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", "store: {url: "+notAFolder+"/psap.db}"))
	profile := ngVehicle()
	vehicle := n.call(vehicles, profile)
	vehicle.await(sim.Acknowledged)
	same(t, "psap_spool_up", n.metric("psap_spool_up"), 0)
	contains(t, "/readyz", n.expect(http.StatusOK, "GET /readyz"), "the spool cannot be written")
	vehicle.HangUp()
	n.Signal(syscall.SIGTERM)
	same(t, "exit code", n.Wait(t), 1)
	same(t, "the hex is on standard error", strings.Count(n.Stderr.String(), hex.EncodeToString(profile.Vehicle.MSD)), 1)
}

func TestAKilledNodesCallCanBeCalledBackWithoutTheDatabase(t *testing.T) {
	callLane.join(t)
	postgres, folder, vehicles := testenv.NewPostgres(t), t.TempDir(), station(t, sim.Answering(ngVehicle()))
	settings := testenv.WriteFile(t, folder, "psap.yaml", fmt.Sprintf(callBackTrunk+"store: {url: '%s'}", vehicles.URI(""), postgres.URL))
	n := serve(t, folder, settings)
	n.awaitStored()
	postgres.Stop()
	n.call(vehicles, ngVehicle()).await(sim.Acknowledged)
	n.Kill()

	n = serve(t, folder, settings)
	lost := n.list("only=needs_call_back").Calls[0]
	same(t, "reason", lost.Reason, event.NodeLost)
	n.act(lost.ID, "call-back")
	same(t, "dialled", nthCalled(t, vehicles, 1).Invite.Dialled.User(), number)
}

func TestTwoNodesCallBackOnce(t *testing.T) {
	callLane.join(t)
	postgres, vehicles := testenv.NewPostgres(t), station(t, sim.Answering(ngVehicle()))
	var nodes [2]*node
	for i := range nodes {
		folder := t.TempDir()
		nodes[i] = serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", fmt.Sprintf(callBackTrunk+"store: {url: '%s'}", vehicles.URI(""), postgres.URL)))
	}
	id := nodes[0].missedCall(vehicles, vin)
	nodes[1].awaitStored()
	var statuses serial.Log[int]
	var clicks sync.WaitGroup
	for _, n := range nodes {
		clicks.Go(func() { statuses.Add(n.do("POST", "/v1/calls/"+string(id)+"/call-back", "").status) })
	}
	clicks.Wait()
	sameItems(t, "statuses", slices.Sorted(slices.Values(statuses.All())), http.StatusAccepted, http.StatusConflict)
	listed := func() []cluster.Node { return fetch[cluster.NodeList](nodes[1].client, "/v1/nodes").Nodes }
	testenv.AwaitMatch(t, "two nodes that are ready, with one call between them", listed, func(list []cluster.Node) bool {
		return len(list) == 2 && list[0].Ready && list[1].Ready && list[0].Calls+list[1].Calls == 1
	})
}

func TestAWebhooksStateAndReplay(t *testing.T) {
	secret := strings.TrimSpace(testenv.Run(t, program(t.TempDir(), "token", "--webhook")))
	same(t, "the secret's prefix", secret[:len("whsec_")], "whsec_")
	memnet.Simulate(t, func(t *testing.T) {
		var working atomic.Bool
		var delivered serial.Log[string]
		dispatch := memnet.ServeHTTP(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !working.Load() {
				w.WriteHeader(http.StatusBadGateway)
				return
			}
			delivered.Add(r.Header.Get("Webhook-Id"))
		}))
		e := start(t, "webhooks: [{name: dispatch, url: '%s/s3cr3t', secret: '%s', types: [msd]}]", dispatch, secret)
		status := func() webhook.Status {
			return fetch[struct{ Webhooks []webhook.Status }](e.client, "/v1/webhooks").Webhooks[0]
		}
		e.call(ngVehicle())
		id := string(e.await(event.MSDReceived).ID)
		testenv.AwaitText(t, "the last error", "502", func() string { return status().LastError })
		same(t, "backlog", status().Backlog, 1)
		lacks(t, "the webhook's status and the log", fmt.Sprint(status(), e.log.String()), "s3cr3t")

		working.Store(true)
		testenv.AwaitValue(t, "the backlog", 0, func() int { return status().Backlog })
		contains(t, "a replay without a time", e.expect(http.StatusBadRequest, "POST /v1/webhooks/dispatch/replay"), "from: is missing")
		same(t, "replay", e.do("POST", "/v1/webhooks/dispatch/replay", `{"from": "1999-01-01"}`).body, `{"queued":1}`+"\n")
		testenv.AwaitMatch(t, "a second delivery of "+id, delivered.All, func(ids []string) bool { return slices.Equal(ids, []string{id, id}) })
	})
}

func TestASecretInAFileIsReloaded(t *testing.T) {
	callLane.join(t)
	folder, listen := t.TempDir(), fmt.Sprint("PSAP_HTTP_LISTEN=127.0.0.1:", testenv.FreePort(t))
	cert, key := testenv.Certificate(t)
	testenv.WriteFile(t, folder, "token", "first-0123456789\n")
	settings := fmt.Sprintf(`http: {tls: {cert: %q, key: %q}, tokens: [{name: a, token: "${file:token}"}, {name: b, token: "${OTHER}"}]}`, cert, key)
	n := serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", settings), listen, "OTHER=other-0123456789")
	n.http.Transport = &http.Transport{DisableKeepAlives: true, TLSClientConfig: tlsConfig(t, cert)}
	n.expect(http.StatusOK, "GET /v1/calls", "Authorization: Bearer first-0123456789")
	testenv.WriteFile(t, folder, "token", "second-0123456789\n")
	n.Signal(syscall.SIGHUP)
	n.Await(t, "settings reloaded")
	n.Await(t, "variables=OTHER")
	n.expect(http.StatusUnauthorized, "GET /v1/calls", "Authorization: Bearer first-0123456789")
	n.expect(http.StatusOK, "GET /v1/calls", "Authorization: Bearer second-0123456789")

	health := program(folder, "health") // as the image runs it
	health.Env = []string{listen}
	testenv.Run(t, health)
}

// The steps are those of the manual.
func TestBackUpAndRestore(t *testing.T) {
	callLane.join(t)
	const second, third = "WM9TESTCALL000002", "WM9TESTCALL000003"
	folder, vehicles, postgres := t.TempDir(), station(t, sim.Options{}), testenv.NewPostgres(t)
	settings := testenv.WriteFile(t, folder, "psap.yaml", "store: {url: psap.db, spool: spool}")
	n := serve(t, folder, settings)
	backedUp := n.missedCall(vehicles, vin)
	testenv.Run(t, program(folder, "store", "copy", "psap.db", "backup.db"))
	n.missedCall(vehicles, second) // the backup does not have this call
	release := lockSQLite(t, folder)
	n.call(vehicles, ngVehicle(func(m *msd.MSD) { m.VIN = third })).await(sim.Acknowledged) // only the spool has this call
	n.Kill()
	release()

	testenv.Run(t, program(folder, "store", "copy", "backup.db", postgres.URL))
	n = serve(t, folder, settings, "PSAP_STORE_URL="+postgres.URL)
	n.awaitCalls("only=needs_call_back&vin="+third, 1)
	same(t, "the backup's call", n.detail(backedUp).MSD.VIN, vin)
	feed := n.feed("Last-Event-ID: 1000")
	n.call(vehicles, ngVehicle())
	for e, _ := feed(); e.Type != event.Answered; {
		e, _ = feed()
	}
}

// releasedSource returns a folder with the source of the last release.
func releasedSource(t *testing.T) string {
	git, folder := testenv.Program(t, "git", "git"), t.TempDir()
	commit := strings.TrimSpace(read(t, root, ".ci/released"))
	archive := filepath.Join(folder, "source.tar")
	if out, err := exec.Command(git, "-C", root, "archive", "-o", archive, commit).CombinedOutput(); err != nil {
		t.Skipf("this test needs a clone that has the commit %s: %s", commit, out)
	}
	testenv.Run(t, exec.Command(testenv.Program(t, "tar", "tar"), "-C", folder, "-xf", archive))
	return folder
}

// releasedProgram builds the last release, and returns the path of its binary.
func releasedProgram(t *testing.T) string {
	folder := releasedSource(t)
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-w", "-buildvcs=false", "-o", "released", "./cmd/psap-sip")
	build.Dir = folder
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	testenv.Run(t, build)
	return filepath.Join(folder, "released")
}

func TestARollingUpgrade(t *testing.T) {
	postgres, vehicles := testenv.NewPostgres(t), station(t, sim.Options{})
	released := releasedProgram(t)
	callLane.join(t) // only after the build, which would take the CPU from the other tests
	settings := testenv.WriteFile(t, t.TempDir(), "psap.yaml", fmt.Sprintf("store: {url: '%s', spool: spool}", postgres.URL))
	old := serveWith(t, released, t.TempDir(), settings)
	before := old.missedCall(vehicles, vin)
	ongoing := old.call(vehicles, ngVehicle())
	ongoing.await(sim.Acknowledged)

	upgraded := serve(t, t.TempDir(), testenv.WriteFile(t, t.TempDir(), "psap.yaml", read(t, settings)+settingsWithParties(t)))
	same(t, "the old node's record, on the new", upgraded.detail(upgraded.missedCall(vehicles, "WM9TESTCALL000002")).Incident, before)
	for i, pair := range [][2]*node{{old, upgraded}, {upgraded, old}} {
		owner, other, ownVIN := pair[0], pair[1], fmt.Sprint("WM9TESTCALL00001", i)
		vehicle := owner.call(vehicles, ngVehicle(func(m *msd.MSD) { m.VIN = ownVIN }))
		other.awaitCalls("only=live&vin="+ownVIN, 1)
		id := other.list("vin=" + ownVIN).Calls[0].ID
		other.act(id, "request-msd")
		testenv.AwaitValue(t, "the MSDs on the other node", 2, func() int { return len(other.detail(id).MSDs) })
		other.act(id, "clear-down")
		vehicle.await(sim.Ended)
	}
	same(t, "nodes", len(fetch[cluster.NodeList](upgraded.client, "/v1/nodes").Nodes), 2)
	checkPartiesBesideAnOldNode(t, old, upgraded, vehicles)
	old.Kill()
	upgraded.awaitCalls("only=live", 0) // the new node ends the old node's last call
	lacks(t, "the old node's log", old.Stderr.String(), "level=ERROR")
	serveWith(t, released, t.TempDir(), settings).missedCall(vehicles, "WM9TESTCALL000003") // the release can start again on the new schema
}
