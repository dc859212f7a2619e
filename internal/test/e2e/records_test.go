package e2e

import (
	"encoding/hex"
	"fmt"
	"net/http"
	"net/http/httptest"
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

	registry "example.com/psap-sip/internal/cluster"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/records/webhook"
	"example.com/psap-sip/internal/support/serial"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

const callingBack = "trunks: [{name: carrier, addresses: 127.0.0.1, uri: '%v'}]\n"

func (n *node) call(cars *sim.Station, p sim.Profile) party {
	return party{cars.Call(n.sip.URI("112"), p), n.t}
}

// missedCall has a vehicle deliver its MSD and hang up, and returns the call once the database has it.
func (n *node) missedCall(cars *sim.Station, vin string) event.CallID {
	vehicle := n.call(cars, ngCar(func(m *msd.MSD) { m.VIN = vin }))
	vehicle.await(sim.Acknowledged)
	vehicle.HangUp()
	testenv.Eventually(n.t, "the flag", func() bool { return len(n.list("only=needs_call_back&vin="+vin).Calls) == 1 })
	n.stored()
	return n.list("vin=" + vin).Calls[0].ID
}

func TestANewCallShowsWhileTheDatabaseHangs(t *testing.T) {
	network, url := testenv.NewPostgres(t).Behind()
	e := start(t, "store: {url: '%s', spool: FOLDER}", url)
	e.stored()
	feed := e.feed()
	network.Stall()
	defer network.Resume()
	e.call(ngCar())
	arrived := e.await(event.MSDReceived)
	var readers sync.WaitGroup
	for name, shows := range map[string]func() bool{
		"the list":    func() bool { return e.list("").Calls[0].MSD.VIN == vin },
		"the console": func() bool { return strings.Contains(e.expect(http.StatusOK, "GET /calls/"+string(arrived.Call)), vin) },
		"the events": func() bool {
			first, _ := feed()
			return first.Call == arrived.Call
		},
	} {
		readers.Go(func() {
			same(t, name+" has the call", shows(), true)
			same(t, name+" had it within a second", time.Since(arrived.Time) < time.Second, true)
		})
	}
	readers.Wait()
	same(t, "the view is in the trail", e.trail("call="+string(arrived.Call)), "local view")
}

func TestWithNoDiskAStopNamesEachMSDAndFails(t *testing.T) {
	callLane.join(t)
	folder, cars := t.TempDir(), station(t, sim.Options{})
	notAFolder := testenv.WriteFile(t, folder, "file", "")
	n := serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", "store: {url: "+notAFolder+"/psap.db}"))
	profile := ngCar()
	vehicle := n.call(cars, profile)
	vehicle.await(sim.Acknowledged)
	same(t, "psap_spool_up", n.metric("psap_spool_up"), 0)
	same(t, "/readyz names the spool", strings.Contains(n.expect(http.StatusOK, "GET /readyz"), "the spool cannot be written"), true)
	vehicle.HangUp()
	n.Signal(syscall.SIGTERM)
	same(t, "exit code", n.Wait(t), 1)
	same(t, "the hex is on standard error", strings.Count(n.Stderr.String(), hex.EncodeToString(profile.Vehicle.MSD)), 1)
}

func TestAKilledNodesCallCanBeCalledBackWithoutTheDatabase(t *testing.T) {
	callLane.join(t)
	postgres, folder, cars := testenv.NewPostgres(t), t.TempDir(), station(t, sim.Answering(ngCar()))
	settings := testenv.WriteFile(t, folder, "psap.yaml", fmt.Sprintf(callingBack+"store: {url: '%s'}", cars.URI(""), postgres.URL))
	n := serve(t, folder, settings)
	n.stored()
	postgres.Stop()
	n.call(cars, ngCar()).await(sim.Acknowledged)
	n.Kill()

	n = serve(t, folder, settings)
	lost := n.list("only=needs_call_back").Calls[0]
	same(t, "reason", lost.Reason, event.NodeLost)
	n.act(lost.ID, "call-back")
	same(t, "dialled", called(t, cars, 1).Invite.Dialled.User(), number)
}

func TestTwoNodesCallBackOnce(t *testing.T) {
	callLane.join(t)
	postgres, cars := testenv.NewPostgres(t), station(t, sim.Answering(ngCar()))
	var nodes [2]*node
	for i := range nodes {
		folder := t.TempDir()
		nodes[i] = serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", fmt.Sprintf(callingBack+"store: {url: '%s'}", cars.URI(""), postgres.URL)))
	}
	id := nodes[0].missedCall(cars, vin)
	nodes[1].stored()
	var statuses serial.Log[int]
	var clicks sync.WaitGroup
	for _, n := range nodes {
		clicks.Go(func() { statuses.Add(n.do("POST", "/v1/calls/"+string(id)+"/call-back", "").status) })
	}
	clicks.Wait()
	same(t, "statuses", fmt.Sprint(slices.Sorted(slices.Values(statuses.All()))), "[202 409]")
	testenv.Eventually(t, "both nodes to be listed, with the one call", func() bool {
		list := fetch[registry.NodeList](nodes[1].client, "/v1/nodes").Nodes
		return len(list) == 2 && list[0].Ready && list[1].Ready && list[0].Calls+list[1].Calls == 1
	})
}

func TestAWebhooksStateAndReplay(t *testing.T) {
	callLane.join(t)
	var working atomic.Bool
	var delivered serial.Log[string]
	dispatch := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if !working.Load() {
			w.WriteHeader(http.StatusBadGateway)
			return
		}
		delivered.Add(r.Header.Get("Webhook-Id"))
	}))
	t.Cleanup(dispatch.Close)
	secret := strings.TrimSpace(testenv.Run(t, program(t.TempDir(), "token", "--webhook")))
	same(t, "the secret's form", strings.HasPrefix(secret, "whsec_"), true)
	e := start(t, "webhooks: [{name: dispatch, url: '%s/s3cr3t', secret: '%s', types: [msd]}]", dispatch.URL, secret)
	status := func() webhook.Status {
		return fetch[struct{ Webhooks []webhook.Status }](e.client, "/v1/webhooks").Webhooks[0]
	}
	e.call(ngCar())
	id := string(e.await(event.MSDReceived).ID)
	testenv.Eventually(t, "the error", func() bool { return strings.Contains(status().LastError, "502") })
	same(t, "backlog", status().Backlog, 1)
	same(t, "the path is shown", strings.Contains(fmt.Sprint(status(), e.log.String()), "s3cr3t"), false)

	working.Store(true)
	testenv.Eventually(t, "the delivery", func() bool { return status().Backlog == 0 })
	same(t, "replay", e.do("POST", "/v1/webhooks/dispatch/replay", `{"from": "2020-01-01"}`).body, `{"queued":1}`+"\n")
	testenv.Eventually(t, "the second delivery", func() bool { return slices.Equal(delivered.All(), []string{id, id}) })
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
	folder, cars, postgres := t.TempDir(), station(t, sim.Options{}), testenv.NewPostgres(t)
	settings := testenv.WriteFile(t, folder, "psap.yaml", "store: {url: psap.db, spool: spool}")
	n := serve(t, folder, settings)
	backedUp := n.missedCall(cars, vin)
	testenv.Run(t, program(folder, "store", "copy", "psap.db", "backup.db"))
	n.missedCall(cars, second) // which the backup does not have
	release := lock(t, folder)
	n.call(cars, ngCar(func(m *msd.MSD) { m.VIN = third })).await(sim.Acknowledged) // which only the spool has
	n.Kill()
	release()

	testenv.Run(t, program(folder, "store", "copy", "backup.db", postgres.URL))
	n = serve(t, folder, settings, "PSAP_STORE_URL="+postgres.URL)
	testenv.Eventually(t, "the spool's call", func() bool { return len(n.list("only=needs_call_back&vin="+third).Calls) == 1 })
	same(t, "the backup's call", n.detail(backedUp).MSD.VIN, vin)
	feed := n.feed("Last-Event-ID: 1000")
	n.call(cars, ngCar())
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

// releasedProgram builds that.
func releasedProgram(t *testing.T) string {
	folder := releasedSource(t)
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-w", "-buildvcs=false", "-o", "released", "./cmd/psap-sip")
	build.Dir, build.Env = folder, append(os.Environ(), "CGO_ENABLED=0")
	testenv.Run(t, build)
	return filepath.Join(folder, "released")
}

func TestARollingUpgrade(t *testing.T) {
	postgres, cars := testenv.NewPostgres(t), station(t, sim.Options{})
	released := releasedProgram(t)
	callLane.join(t) // the compiler is done
	settings := testenv.WriteFile(t, t.TempDir(), "psap.yaml", fmt.Sprintf("store: {url: '%s', spool: spool}", postgres.URL))
	old := serveWith(t, released, t.TempDir(), settings)
	before := old.missedCall(cars, vin)
	held := old.call(cars, ngCar())
	held.await(sim.Acknowledged)

	upgraded := serve(t, t.TempDir(), settings)
	same(t, "the old node's record, on the new", upgraded.detail(upgraded.missedCall(cars, "WM9TESTCALL000002")).Incident, before)
	for i, pair := range [][2]*node{{old, upgraded}, {upgraded, old}} {
		holder, other, ownVIN := pair[0], pair[1], fmt.Sprint("WM9TESTCALL00001", i)
		vehicle := holder.call(cars, ngCar(func(m *msd.MSD) { m.VIN = ownVIN }))
		testenv.Eventually(t, "the call on the other node", func() bool { return len(other.list("only=live&vin="+ownVIN).Calls) == 1 })
		id := other.list("vin=" + ownVIN).Calls[0].ID
		other.act(id, "request-msd")
		testenv.Eventually(t, "the second MSD", func() bool { return len(other.detail(id).MSDs) == 2 })
		other.act(id, "clear-down")
		vehicle.await(sim.Ended)
	}
	same(t, "nodes", len(fetch[registry.NodeList](upgraded.client, "/v1/nodes").Nodes), 2)
	old.Kill()
	testenv.Eventually(t, "the old node's last call to be flagged", func() bool { return len(upgraded.list("only=live").Calls) == 0 })
	same(t, "errors in the old node's log", strings.Count(old.Stderr.String(), "level=ERROR"), 0)
	serveWith(t, released, t.TempDir(), settings).missedCall(cars, "WM9TESTCALL000003") // it can start again on the new schema
}
