package e2e

import (
	"fmt"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

// site is a cluster as the manual advises it, with an address for each part.
type site struct {
	t                               *testing.T
	pbx, kamailio, primary, standby *testenv.Host
	hosts                           [2]*testenv.Host
	nodes                           [2]*node
	vehicles                        *sim.Station
	databases                       string // the folder of both databases' files
	primaryProcess                  *testenv.Process
}

const siteToken = "a-token-of-the-tests-own"

func sipAt(h *testenv.Host) sip.Address {
	return sip.Address{Transport: sip.UDP, AddrPort: netip.AddrPortFrom(h.IP, 5060)}
}

func newSite(t *testing.T, network *testenv.Network) *site {
	trunk := network.Here("trunk")
	s := &site{
		t:        t,
		pbx:      network.Here("pbx"),
		kamailio: network.Machine("kamailio"),
		primary:  network.Machine("primary"),
		standby:  network.Machine("standby"),
		hosts:    [2]*testenv.Host{network.Machine("node1"), network.Machine("node2")},
		vehicles: station(t, sim.Options{SIP: sip.Config{Listen: []sip.Address{sipAt(trunk)}}}),
	}
	operators := sim.Answering(sim.Profile{Voice: sim.OperatorVoice})
	operators.SIP.Listen = []sip.Address{sipAt(s.pbx)}
	station(t, operators)
	s.startDatabases()

	folder := t.TempDir()
	settings := testenv.WriteFile(t, folder, "psap.yaml", fmt.Sprintf(`
modem: {tables: lab}
trunks: {addresses: %v}
operator: {targets: "sip:desk@%v"}
http: {allow_plain: true, tokens: {name: test, role: view, token: %s}}
store: {url: %q}`, s.kamailio.IP, s.pbx.IP, siteToken, s.databaseURL()))
	var list string
	for i, h := range s.hosts {
		s.nodes[i] = serveBy(t, h.Command(filepath.Join(binaryFolder, "psap-sip"), "serve", "--events", "-c", settings), t.TempDir(),
			"PSAP_SIP_LISTEN="+sipAt(h).String(), fmt.Sprintf("PSAP_HTTP_LISTEN=%v:8080", h.IP), "PSAP_MEDIA_PORTS=20000-23999")
		s.nodes[i].token = siteToken
		s.nodes[i].awaitStored()
		list += fmt.Sprintf("1 sip:%v\n", sipAt(h).AddrPort)
	}
	testenv.Start(t, s.kamailio.Command(testenv.Program(t, "kamailio", "kamailio"), "-DD", "-E", "-Y", folder, "-f", filepath.Join(root, "deploy/kamailio/kamailio.cfg"),
		"-A", fmt.Sprint("LISTEN=", sipAt(s.kamailio).AddrPort), "-A", fmt.Sprintf("NODES=%q", testenv.WriteFile(t, folder, "dispatcher.list", list)),
		"-A", fmt.Sprintf("TRUNK_NETWORK=%v/32", trunk.IP)))
	return s
}

func (s *site) databaseURL() string {
	return fmt.Sprintf("postgres://psap@%v,%v/postgres?target_session_attrs=read-write", s.primary.IP, s.standby.IP)
}

// postgres returns a command that runs one of PostgreSQL's programs on a host's data, as a user other than root.
func (s *site) postgres(h *testenv.Host, program string, args ...string) *exec.Cmd {
	command := []string{"--reuid=65534", "--regid=65534", "--clear-groups", testenv.Program(s.t, program, "postgresql"), "-D", filepath.Join(s.databases, h.Name)}
	cmd := h.Command("setpriv", append(command, args...)...)
	cmd.Dir = s.databases
	return cmd
}

func (s *site) startDatabases() {
	t := s.t
	var err error
	s.databases, err = os.MkdirTemp("", "psap-pg-") // unlike t.TempDir, this folder can be reached by another user
	testenv.Check(t, err)
	t.Cleanup(func() { _ = os.RemoveAll(s.databases) })
	testenv.Check(t, os.Chown(s.databases, 65534, 65534))
	start := func(h *testenv.Host, standbys, ready string) *testenv.Process {
		p := testenv.Start(t, s.postgres(h, "postgres", "-k", "", "-h", h.IP.String(), "-c", "synchronous_standby_names="+standbys,
			"-c", "shared_memory_type=mmap", "-c", "dynamic_shared_memory_type=mmap"))
		p.Await(t, ready)
		return p
	}
	testenv.Run(t, s.postgres(s.primary, "initdb", "--username=psap", "--auth=trust", "--no-sync", "--encoding=UTF8", "--locale=C"))
	testenv.WriteFile(t, filepath.Join(s.databases, s.primary.Name), "pg_hba.conf", "host all,replication psap samenet trust\n")
	s.primaryProcess = start(s.primary, "*", "ready to accept connections")
	testenv.Run(t, s.postgres(s.standby, "pg_basebackup", "-h", s.primary.IP.String(), "-U", "psap", "--write-recovery-conf", "--checkpoint=fast", "--no-sync"))
	start(s.standby, "", "started streaming")
}

// failOver lets the primary's machine vanish, with no word to its clients, and promotes the standby.
func (s *site) failOver() {
	for _, h := range []*testenv.Host{s.hosts[0], s.hosts[1], s.standby} {
		testenv.Cut(s.primary, h)
	}
	s.primaryProcess.Signal(syscall.SIGQUIT)
	time.Sleep(3 * time.Second) // until somebody notices
	testenv.Run(s.t, s.postgres(s.standby, "pg_ctl", "promote"))
}
