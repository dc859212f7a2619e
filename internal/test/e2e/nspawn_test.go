package e2e

import (
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"example.com/psap-sip/internal/test/testenv"
)

// machine is a Debian system that systemd-nspawn has booted. Its only network is a loopback of its own.
type machine struct {
	t    *testing.T
	root string
	pid  string // of the machine's systemd, as this process sees it
}

// boot starts the system in a folder. Each bind is a folder that the machine may read, as OUTSIDE:INSIDE.
func boot(t *testing.T, root string, binds ...string) machine {
	name := fmt.Sprint("psap-test-", os.Getpid())
	// With --keep-unit and --register=no, this machine need not run systemd itself.
	nspawn := []string{
		testenv.Program(t, "systemd-nspawn", "systemd-container"), "--boot", "--directory=" + root, "--machine=" + name,
		"--private-network", "--keep-unit", "--register=no", "--link-journal=no", "--resolv-conf=off", "--console=pipe",
	}
	for _, bind := range binds {
		nspawn = append(nspawn, "--bind-ro="+bind)
	}
	const inCgroups = `for group in $CGROUPS; do echo $$ >"$group/cgroup.procs"; done; exec "$@"`
	p := testenv.Start(t, commandIn(root, []string{"CGROUPS=" + strings.Join(newCgroups(t, name), " ")}, "sh", append([]string{"-ec", inCgroups, "sh"}, nspawn...)...))
	m := machine{t: t, root: root}
	t.Cleanup(func() {
		if t.Failed() {
			journal, _ := m.try("journalctl --unit=psap-sip --lines=60")
			t.Log(journal)
		}
		if pid, err := strconv.Atoi(bootedChild(p.Cmd.Process.Pid)); err == nil {
			_ = syscall.Kill(pid, syscall.SIGKILL) // this ends all processes of the machine, without waiting for calls
		}
		p.Signal(syscall.SIGTERM)
		p.Wait(t)
	})
	testenv.AwaitText(t, "the machine's state", "running", func() string {
		m.pid = bootedChild(p.Cmd.Process.Pid)
		state, _ := m.try("systemctl is-system-running")
		return state
	})
	return m
}

// bootedChild returns the ID of a process's child that has become systemd, or "" if there is none yet.
func bootedChild(parent int) string {
	children, _ := os.ReadFile(fmt.Sprintf("/proc/%d/task/%[1]d/children", parent))
	for child := range strings.FieldsSeq(string(children)) {
		if name, _ := os.ReadFile("/proc/" + child + "/comm"); string(name) == "systemd\n" {
			return child
		}
	}
	return ""
}

// newCgroups makes a control group below this process's own, in each hierarchy that systemd uses.
// Otherwise systemd-nspawn would leave its groups behind, and two machines would share them.
func newCgroups(t *testing.T, name string) (groups []string) {
	own := read(t, "/proc/self/cgroup")
	unified := "/sys/fs/cgroup"
	var parents []string
	if legacy := captures(`(?m)^\d+:name=systemd:(.*)$`, own); len(legacy) > 0 {
		parents = append(parents, "/sys/fs/cgroup/systemd"+legacy[0])
		unified += "/unified"
	}
	if _, err := os.Stat(unified); err == nil {
		parents = append(parents, unified+captures(`(?m)^0::(.*)$`, own)[0])
	}
	for _, parent := range parents {
		group := filepath.Join(parent, name)
		testenv.Check(t, os.Mkdir(group, 0o755))
		t.Cleanup(func() {
			testenv.Eventually(t, "the removal of "+group, func() bool { return removeCgroup(group) == nil })
		})
		groups = append(groups, group)
	}
	return groups
}

// removeCgroup removes a control group and those below it. The kernel refuses while any of them has a process.
func removeCgroup(group string) error {
	var folders []string
	_ = filepath.WalkDir(group, func(path string, entry fs.DirEntry, err error) error {
		if err == nil && entry.IsDir() {
			folders = append(folders, path)
		}
		return nil
	})
	for _, folder := range slices.Backward(folders) {
		if err := os.Remove(folder); err != nil {
			return err
		}
	}
	return nil
}

// command returns a command that runs a script in the machine, as root.
func (m machine) command(script string) *exec.Cmd {
	cmd := exec.Command("nsenter", "--all", "--target="+m.pid, "bash", "-ec", script)
	cmd.Env = []string{"PATH=/usr/sbin:/usr/bin:/sbin:/bin"}
	return cmd
}

// try runs a script, and returns all that it has printed.
func (m machine) try(script string) (string, error) {
	if m.pid == "" {
		return "", fmt.Errorf("the machine in %s has not booted", m.root)
	}
	out, err := m.command(script).CombinedOutput()
	return strings.TrimSpace(string(out)), err
}

// run is like try, but ends the test if the script fails.
func (m machine) run(script string) string {
	m.t.Helper()
	out, err := m.try(script)
	if err != nil {
		m.t.Fatalf("%s: %v\n%s", script, err, out)
	}
	return out
}

// await runs a script again and again until it prints a text, and returns that output.
func (m machine) await(script, text string) string {
	m.t.Helper()
	return testenv.AwaitText(m.t, script, text, func() string {
		out, _ := m.try(script)
		return out
	})
}

// write replaces the content of a file in the machine. The file keeps its owner and mode.
func (m machine) write(path, content string) {
	m.t.Helper()
	testenv.Check(m.t, os.MkdirAll(filepath.Dir(m.root+path), 0o755))
	testenv.Check(m.t, os.WriteFile(m.root+path, []byte(content+"\n"), 0o644))
}
