package e2e

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

// program returns a command that runs the built psap-sip in a folder.
func program(folder string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(binaryFolder, "psap-sip"), args...)
	cmd.Dir = folder
	return cmd
}

// commandIn returns a command that runs in a folder, with additional environment variables.
func commandIn(folder string, env []string, name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Dir = folder
	cmd.Env = append(os.Environ(), env...)
	return cmd
}

// expectCommand runs the program, and checks its exit code and that its output has each text.
func expectCommand(t *testing.T, folder, stdin, line string, code int, texts ...string) string {
	t.Helper()
	cmd := program(folder, strings.Fields(line)...)
	cmd.Stdin = strings.NewReader(stdin)
	p := testenv.Start(t, cmd)
	same(t, "exit code of "+line, p.Wait(t), code)
	contains(t, "the output of "+line, p.Output(), texts...)
	return p.Stdout.String()
}

// node is psap-sip serve in a process of its own.
type node struct {
	*testenv.Process
	*client
	t   *testing.T
	sip sip.Address
}

var readyLine = regexp.MustCompile(`msg=ready .*sip="?\[([^ \]]+).* console=(\S+)`)

// serve starts a node in a folder. It listens on free ports, unless env names other ports.
func serve(t *testing.T, folder, settings string, env ...string) *node {
	t.Helper()
	return serveWith(t, filepath.Join(binaryFolder, "psap-sip"), folder, settings, env...)
}

// serveWith is like serve, but runs another binary.
func serveWith(t *testing.T, binary, folder, settings string, env ...string) *node {
	t.Helper()
	return serveBy(t, exec.Command(binary, "serve", "--events", "-c", settings), folder, env...)
}

// serveBy starts a node by any command, and waits until the node is ready.
func serveBy(t *testing.T, cmd *exec.Cmd, folder string, env ...string) *node {
	t.Helper()
	cmd.Dir = folder
	cmd.Env = append([]string{"PSAP_SIP_LISTEN=udp://127.0.0.1:0", "PSAP_HTTP_LISTEN=127.0.0.1:0", "PSAP_MEDIA_PORTS=" + mediaPorts(40)}, env...)
	n := &node{Process: testenv.Start(t, cmd), t: t}
	testenv.Eventually(t, "the node to log that it is ready", func() bool { return readyLine.MatchString(n.Stderr.String()) })
	found := readyLine.FindStringSubmatch(n.Stderr.String())
	testenv.Check(t, n.sip.UnmarshalText([]byte(found[1])))
	n.client = newClient(t, found[2])
	return n
}

// events returns the events that the node has printed so far.
func (n *node) events() (all []event.Event) {
	for line := range strings.Lines(n.Stdout.String()) {
		var e event.Event
		if strings.HasSuffix(line, "\n") {
			testenv.Check(n.t, json.Unmarshal([]byte(line), &e))
			all = append(all, e)
		}
	}
	return all
}

func (n *node) call(vehicles *sim.Station, p sim.Profile) party {
	return party{vehicles.Call(n.sip.URI("112"), p), n.t}
}

func nodeSettings() string { return filepath.Join(root, "deploy/compose/node.yaml") }
