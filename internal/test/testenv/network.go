package testenv

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// insideVariable is set in the environment of a test that OwnNetwork has started again.
const insideVariable = "TESTENV_OWN_NETWORK"

var testsOwnLine = regexp.MustCompile(`\w+_test\.go:\d+: .*`)

// Network is a bridge in a network namespace that leads nowhere else.
type Network struct {
	tb    testing.TB
	hosts int
}

// OwnNetwork runs the calling test again, with the given flags, in a new process and a new network namespace.
// In the new process it returns the network. In the first process it returns nil, once the new process has ended.
func OwnNetwork(t *testing.T, flags ...string) *Network {
	t.Helper()
	ip := Program(t, "ip", "iproute2")
	if os.Getenv(insideVariable) == "" {
		again := unshareNetwork(t, append([]string{os.Args[0], "-test.v", "-test.run=^" + t.Name() + "$"}, flags...)...)
		again.Env = append(os.Environ(), insideVariable+"=1")
		out, err := again.CombinedOutput()
		t.Logf("%s", out)
		if err != nil { // repeat the test's own lines, which the programs' output has buried
			t.Fatalf("%v, after:\n%s", err, bytes.Join(testsOwnLine.FindAll(out, -1), []byte("\n")))
		}
		return nil
	}
	for _, line := range []string{"link set lo up", "link add name switch type bridge", "link set switch up"} {
		Run(t, exec.Command(ip, strings.Fields(line)...))
	}
	return &Network{tb: t}
}

// unshareNetwork returns a command that runs in a new network namespace. A user other than root needs a user namespace
// for that. The test is skipped if the kernel refuses one, which no package can change.
func unshareNetwork(t *testing.T, command ...string) *exec.Cmd {
	t.Helper()
	unshare, options := Program(t, "unshare", "util-linux"), []string{"--net"}
	if os.Getuid() != 0 {
		options = append(options, "--map-root-user")
		if out, err := exec.Command(unshare, append(options, "true")...).CombinedOutput(); err != nil {
			t.Skipf("this test needs root, or user namespaces: %s", out)
		}
	}
	return exec.Command(unshare, append(options, command...)...)
}

// Host is an address on a Network.
type Host struct {
	Name string
	IP   netip.Addr
	tb   testing.TB
	pid  int // a process in the host's namespace
}

func (n *Network) newHost(name string, pid int) *Host {
	n.hosts++
	return &Host{Name: name, IP: netip.AddrFrom4([4]byte{10, 112, 0, byte(n.hosts)}), tb: n.tb, pid: pid}
}

// Here adds an address for the test's own sockets. A socket that chooses no address gets the first one that was added.
func (n *Network) Here(name string) *Host {
	h := n.newHost(name, os.Getpid())
	h.do("ip", "address add %v/24 dev switch", h.IP)
	return h
}

// AddDefaultRoute routes all other addresses to the bridge, where no host has them. It is for a program that uses no network without such a route.
func (n *Network) AddDefaultRoute() {
	here := &Host{tb: n.tb, pid: os.Getpid()}
	here.do("ip", "route add default dev switch")
}

// Machine adds a host with a namespace of its own.
func (n *Network) Machine(name string) *Host {
	holder := Start(n.tb, exec.Command("unshare", "--net", "sh", "-c", "echo made; exec sleep 3600"))
	holder.Await(n.tb, "made")
	h, here := n.newHost(name, holder.Cmd.Process.Pid), &Host{tb: n.tb, pid: os.Getpid()}
	here.do("ip", "link add name %s type veth peer name eth0 netns %d", name, h.pid)
	here.do("ip", "link set dev %s master switch up", name)
	h.do("ip", "address add %v/24 dev eth0", h.IP)
	h.do("ip", "link set eth0 up")
	h.do("ip", "link set lo up")
	return h
}

// Command returns a command that runs a program on the host. The command's process is the program itself, so signals reach the program.
func (h *Host) Command(program string, args ...string) *exec.Cmd {
	return exec.Command("nsenter", append([]string{fmt.Sprint("--target=", h.pid), "--net", program}, args...)...)
}

func (h *Host) do(program, format string, args ...any) {
	h.tb.Helper()
	Run(h.tb, h.Command(Program(h.tb, program, program), strings.Fields(fmt.Sprintf(format, args...))...))
}

// Cut drops all packets from one host to another, with no error to the sender, until heal is called.
func Cut(from, to *Host) (heal func()) {
	const rule = "%s INPUT --source %v --destination %v --jump DROP"
	to.do("iptables", rule, "--append", from.IP, to.IP)
	return func() { to.do("iptables", rule, "--delete", from.IP, to.IP) }
}
