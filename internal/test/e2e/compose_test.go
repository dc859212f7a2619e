package e2e

import (
	"flag"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
	"example.com/psap-sip/sip"
)

var (
	containers = flag.Bool("containers", false, "run the tests that need Docker or network namespaces, and root")
	keepImages = flag.Bool("keep-images", false, "leave the stand-ins for base images, and Docker's build cache")
)

func needsRoot(t *testing.T) {
	if !*containers {
		t.Skip("make compose-test runs this")
	}
	if os.Getuid() != 0 {
		testenv.Missing(t, "sudo, and to be run with it")
	}
}

func TestContainers(t *testing.T) {
	needsRoot(t)
	t.Parallel()
	testenv.Program(t, "docker", "docker.io")
	testenv.Program(t, "debootstrap", "debootstrap")
	if !*keepImages {
		t.Cleanup(func() { testenv.Run(t, commandIn(root, nil, ".ci/stand-ins", "remove")) })
	}
	testenv.Run(t, commandIn(root, nil, ".ci/stand-ins"))
	t.Run("Compose", testCompose)
	t.Run("Package", testPackage)
}

// composition is docker-compose.yml in a fresh clone, as a project of the test's own.
type composition struct {
	t       *testing.T
	folder  string
	command []string
	env     []string
}

func newComposition(t *testing.T) *composition {
	c := &composition{t: t, folder: t.TempDir(), command: []string{"docker", "compose"}}
	if exec.Command("docker", "compose", "version").Run() != nil {
		c.command = []string{testenv.Program(t, "docker-compose", "docker-compose")}
	}
	c.command = append(c.command, "--project-name", fmt.Sprint("psap-test-", os.Getpid()))
	testenv.Run(t, exec.Command(testenv.Program(t, "git", "git"), "clone", "--quiet", "file://"+root, c.folder))
	t.Cleanup(func() {
		if t.Failed() {
			t.Log(c.run("--profile cluster logs --no-color --tail 25"))
		}
		down := "--profile cluster --profile test down --timeout 2 --volumes"
		if !*keepImages {
			down += " --rmi local"
		}
		c.run(down)
	})
	return c
}

func (c *composition) run(arguments string, env ...string) string {
	c.t.Helper()
	return testenv.Run(c.t, commandIn(c.folder, append(env, c.env...), c.command[0], append(c.command[1:], strings.Fields(arguments)...)...))
}

func (c *composition) awaitHealth(services ...string) {
	c.t.Helper()
	for _, service := range services {
		container := strings.TrimSpace(c.run("--profile cluster ps -q " + service))
		testenv.AwaitValue(c.t, "the health of "+service, "healthy\n", func() string {
			return testenv.Run(c.t, exec.Command("docker", "inspect", "--format", "{{.State.Health.Status}}", container))
		})
	}
}

// callFromOutside places an in-band call in A-law and a next-generation one in AMR-WB, from outside the containers.
func callFromOutside(t *testing.T, address string, operators *sim.Station) {
	target, err := sip.ParseURI("sip:112@" + address)
	testenv.Check(t, err)
	vehicles := station(t, sim.Options{})
	wideband := ngVehicle(func(m *msd.MSD) { m.VIN = "WM9TESTCALL000002" })
	wideband.Codec = sip.AMRWB
	for _, profile := range []sim.Profile{inBandVehicle(), wideband} {
		before := len(operators.Called.All())
		vehicle := party{vehicles.Call(target, profile), t}
		vehicle.await(sim.Acknowledged)
		vehicle.hears(sim.OperatorVoice)
		operator := nthCalled(t, operators, before+1)
		operator.hears(sim.CallerVoice)
		vehicle.HangUp()
		operator.await(sim.Ended)
	}
}

func hasBothMSDs(t *testing.T, console string) {
	t.Helper()
	newClient(t, console).awaitCalls("vin=WM9TESTCALL00000", 2)
}

func testCompose(t *testing.T) {
	t.Parallel()
	testenv.AMR(t)
	c, operators := newComposition(t), station(t, sim.Answering(sim.Profile{Voice: sim.OperatorVoice}))
	c.env = []string{"OPERATOR=" + hostPort(operators.URI("desk")), "TZ=Asia/Tokyo", "VERSION=1.2.3"}

	c.run("up --detach")
	c.awaitHealth("psap")
	callFromOutside(t, "127.0.0.1:5060", operators)
	contains(t, "the console", newClient(t, "http://127.0.0.1:8080").expect(http.StatusOK, "GET /"), "Times in JST")
	same(t, "version", c.run("exec -T psap /psap-sip --version"), "psap-sip version 1.2.3\n")

	c.run("--profile cluster up --detach")
	c.awaitHealth("postgres", "node1", "node2")
	callFromOutside(t, "127.0.0.1:5070", operators)
	hasBothMSDs(t, "http://127.0.0.1:8081")
	lacks(t, "Kamailio's log", c.run("--profile cluster logs --no-color kamailio"), "protocol number") // Kamailio warns of this when the image lacks netbase

	c.env = nil // SIPp is the operator from here on
	c.run("--profile cluster down")
	c.run("--profile cluster up --detach")
	c.awaitHealth("psap", "postgres", "node1", "node2")
	for _, port := range []string{"8080", "8081", "8082"} {
		hasBothMSDs(t, "http://127.0.0.1:"+port)
	}
	cases := len(regexp.MustCompile(`(?m)^\w`).FindAllString(read(t, root, "testdata/sipp/cases.txt"), -1))
	same(t, "SIPp cases against one node", strings.Count(c.run("run --rm -T sipp"), " ok\n"), cases)
	some := c.run("run --rm -T sipp sh /sipp/run.sh push automatic update", "ENDPOINT=127.0.0.1:5070")
	same(t, "SIPp cases against the cluster", strings.Count(some, " ok\n"), 3)

	c.run("--profile cluster down")
	settings := filepath.Join(c.folder, "deploy/compose")
	cert, key := testenv.Certificate(t)
	for name, text := range map[string]string{
		"cert.pem":  read(t, cert),
		"key.pem":   read(t, key),
		"node.yaml": read(t, nodeSettings()) + "http: {listen: '127.0.0.1:8443', tls: {cert: /etc/psap-sip/cert.pem, key: /etc/psap-sip/key.pem}}\n",
	} {
		testenv.Check(t, os.Chmod(testenv.WriteFile(t, settings, name, text), 0o644))
	}
	c.run("up --detach")
	c.awaitHealth("psap")
	contains(t, "the node's log", c.run("logs --no-color psap"), "console=https://127.0.0.1:8443")
	c.stopsDuringACall()
}

// stopsDuringACall stops the node without waiting for its calls, in the way that the manual describes.
func (c *composition) stopsDuringACall() {
	target, err := sip.ParseURI("sip:112@127.0.0.1:5060")
	testenv.Check(c.t, err)
	vehicle := party{station(c.t, sim.Options{}).Call(target, ngVehicle()), c.t}
	vehicle.await(sim.Acknowledged)
	c.run("kill -s TERM psap")
	c.run("kill -s TERM psap")
	same(c.t, "the call's end", vehicle.await(sim.Ended).Text, "the far end hung up")
}
