package e2e

import (
	"fmt"
	"net/http"
	"os"
	"syscall"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

// execReload runs the unit's reload command for a node with more variables, and checks its exit code and output.
func (n *node) execReload(env []string, code int, texts ...string) {
	n.t.Helper()
	cmd := program(n.Cmd.Dir, "reload")
	cmd.Env = append(append([]string{fmt.Sprint("MAINPID=", n.Cmd.Process.Pid)}, n.Cmd.Env...), env...)
	p := testenv.Start(n.t, cmd)
	same(n.t, fmt.Sprint("the exit code of a reload with ", env), p.Wait(n.t), code)
	contains(n.t, "the output of the reload", p.Output(), texts...)
}

// runtimeDirectory returns the variable with which systemd names a unit's folder in /run.
func runtimeDirectory(t *testing.T) string {
	folder, err := os.MkdirTemp("", "") // a socket's path must be shorter than that of t.TempDir
	testenv.Check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(folder) })
	return "RUNTIME_DIRECTORY=" + folder
}

func TestAReloadAppliesItsEnvironmentOrFails(t *testing.T) {
	callLane.join(t)
	const (
		first, second, third = "first-0123456789", "second-0123456789", "third-0123456789"
		settings             = "http: {tokens: [{name: a, token: '${%s}'}]}\n"
	)
	folder := t.TempDir()
	write := func(variable, more string) string {
		return testenv.WriteFile(t, folder, "psap.yaml", fmt.Sprintf(settings, variable)+more)
	}
	n := serve(t, folder, write("OLD", ""), runtimeDirectory(t), "OLD="+first)
	acceptsOnly := func(want string) {
		t.Helper()
		for _, token := range []string{first, second, third} {
			accepted := n.do("GET", "/v1/calls", "", "Authorization: Bearer "+token).status == http.StatusOK
			same(t, "the node accepts "+token, accepted, token == want)
		}
	}

	n.execReload([]string{"OLD=" + third}, 0)
	acceptsOnly(third)
	write("NEW", "")
	n.execReload(nil, 1, "the environment has no variable ${NEW}")
	n.execReload([]string{"NEW=" + second, "TZ=Asia/Tokyo", "https_proxy=http://proxy.invalid"}, 1, "only a restart can change TZ, https_proxy")
	n.execReload([]string{"NEW=" + second, "PSAP_LOG_FORMAT=json"}, 1, "only a restart can change log.format")
	write("NEW", "store: {url: other.db}")
	n.execReload([]string{"NEW=" + second}, 1, "only a restart can change store")
	acceptsOnly(third)

	write("NEW", "")
	n.execReload([]string{"NEW=" + second}, 0)
	acceptsOnly(second)
	n.Signal(syscall.SIGHUP)
	n.Await(t, "variables=NEW")
	acceptsOnly(second)
}

func TestAReloadOfANodeWithoutASocketIsASignal(t *testing.T) {
	callLane.join(t)
	folder := t.TempDir()
	n := serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", ""))
	n.execReload([]string{runtimeDirectory(t)}, 0, "cannot confirm a reload")
	n.Await(t, "settings reloaded")
	n.execReload([]string{"MAINPID="}, 1, "use `systemctl reload psap-sip`")
}
