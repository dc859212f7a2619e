package e2e

import (
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"go.uber.org/goleak"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

var root, scratch string

func TestMain(m *testing.M) {
	testenv.ClearSettings()
	// The lanes limit the parallel tests, so the usual limit of one test for each core must not apply.
	err := flag.Set("test.parallel", "1000")
	if err != nil {
		panic(err)
	}
	root, err = filepath.Abs("../../..")
	if err == nil {
		scratch, err = os.MkdirTemp("", "psap-e2e-")
	}
	if err != nil {
		panic(err)
	}
	// Built before the first test, as the compiler would take the CPU from those with audio.
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-w", "-o", scratch, "./cmd/psap-sip")
	build.Dir, build.Env = root, append(os.Environ(), "CGO_ENABLED=0")
	if out, err := build.CombinedOutput(); err != nil {
		panic(fmt.Sprintf("%v\n%s", err, out))
	}
	goleak.VerifyTestMain(m, goleak.Cleanup(func(code int) {
		_ = os.RemoveAll(scratch)
		os.Exit(code)
	}))
}

// program returns a command of the real binary.
func program(folder string, args ...string) *exec.Cmd {
	cmd := exec.Command(filepath.Join(scratch, "psap-sip"), args...)
	cmd.Dir = folder
	return cmd
}

// node is psap-sip serve in a process of its own.
type node struct {
	*testenv.Process
	*client
	t   *testing.T
	sip sip.Address
}

var ready = regexp.MustCompile(`msg=ready .*sip="?\[([^ \]]+).* console=(\S+)`)

// serve starts a node in a folder, on free ports unless the environment names others.
func serve(t *testing.T, folder, settings string, env ...string) *node {
	t.Helper()
	return serveWith(t, filepath.Join(scratch, "psap-sip"), folder, settings, env...)
}

func serveWith(t *testing.T, binary, folder, settings string, env ...string) *node {
	t.Helper()
	return serveBy(t, exec.Command(binary, "serve", "--events", "-c", settings), folder, env...)
}

func serveBy(t *testing.T, cmd *exec.Cmd, folder string, env ...string) *node {
	t.Helper()
	cmd.Dir = folder
	cmd.Env = append([]string{"PSAP_SIP_LISTEN=udp://127.0.0.1:0", "PSAP_HTTP_LISTEN=127.0.0.1:0", "PSAP_MEDIA_PORTS=" + mediaPorts(40)}, env...)
	n := &node{Process: testenv.Start(t, cmd), t: t}
	testenv.Eventually(t, "the node to log that it is ready", func() bool { return ready.MatchString(n.Stderr.String()) })
	found := ready.FindStringSubmatch(n.Stderr.String())
	testenv.Check(t, n.sip.UnmarshalText([]byte(found[1])))
	n.client = newClient(t, found[2])
	return n
}

// events returns those that it has printed.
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

// ports hands out blocks of 16 for outside programs.
var ports sync.Mutex

func freeBlock(t *testing.T) int {
	ports.Lock()
	defer ports.Unlock()
	for first, size := 0, 0; ; {
		if port := testenv.FreePort(t); port != first+size {
			first, size = port, 0
		}
		size += 4
		if size == 16 {
			return first
		}
	}
}
