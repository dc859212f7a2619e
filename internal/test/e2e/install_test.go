package e2e

import (
	"debug/elf"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/compose-spec/compose-go/v2/cli"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/sip"
)

func runsTheDemo(t *testing.T, binary string) {
	t.Helper()
	contains(t, "the demo's output", testenv.Run(t, commandIn(t.TempDir(), nil, binary, "demo", "--ng")), "OK: ")
}

func TestInstallFromThePackage(t *testing.T) {
	dpkg, dist, system := testenv.Program(t, "dpkg", "dpkg"), t.TempDir(), t.TempDir()
	testenv.Run(t, commandIn(root, nil, testenv.Program(t, "make", "make"), "dist", "DIST="+dist, "ARCHS="+runtime.GOARCH, "VERSION=1.2.3"))
	testenv.Run(t, commandIn(dist, nil, "sha256sum", "--check", "SHA256SUMS"))
	for _, folder := range []string{"updates", "info"} {
		testenv.Check(t, os.MkdirAll(filepath.Join(system, "var/lib/dpkg", folder), 0o700))
	}
	testenv.Run(t, commandIn(dist, []string{"PATH=" + os.Getenv("PATH") + ":/usr/sbin:/sbin"}, dpkg, "--root="+system, "--log=/dev/null",
		"--force-not-root", "--force-script-chrootless", "--force-depends", "--install", "psap-sip_1.2.3_"+runtime.GOARCH+".deb"))

	binary := filepath.Join(system, "usr/bin/psap-sip")
	testenv.AMR(t)
	contains(t, "the settings of the package's binary", testenv.Run(t, exec.Command(binary, "config", "check")), "- amr-wb")
	isStaticWithoutAMR(t, filepath.Join(dist, "psap-sip-linux-"+runtime.GOARCH))
	same(t, "version", testenv.Run(t, exec.Command(binary, "--version")), "psap-sip version 1.2.3\n")
	unit, err := os.ReadFile(filepath.Join(system, "lib/systemd/system/psap-sip.service"))
	testenv.Check(t, err)
	contains(t, "the unit", string(unit), "ExecStart=/usr/bin/psap-sip serve -c /etc/psap-sip/psap.yaml")
	testenv.Run(t, exec.Command(binary, "config", "check", "-c", filepath.Join(system, "etc/psap-sip/psap.yaml")))
	runsTheDemo(t, binary)
	for _, linked := range []string{
		"internal/web/api/openapi.yaml", "testdata/sipp/run.sh", "deploy/compose/node.yaml",
		"deploy/freeswitch/in-front/freeswitch.xml", "deploy/kamailio-split/kamailio.cfg",
	} {
		same(t, "the manual's "+linked, read(t, system, "usr/share/doc/psap-sip", linked), read(t, root, linked))
	}
}

func isStaticWithoutAMR(t *testing.T, binary string) {
	file, err := elf.Open(binary)
	testenv.Check(t, err)
	defer file.Close()
	same(t, "the section that names a loader", file.Section(".interp"), nil)
	lacks(t, "the settings of the static binary", testenv.Run(t, exec.Command(binary, "config", "check")), "amr")

	folder := t.TempDir()
	n := serveWith(t, binary, folder, testenv.WriteFile(t, folder, "psap.yaml", ""))
	vehicle := ngVehicle()
	vehicle.Codec = sip.AMRWB
	station(t, sim.Options{}).Call(n.sip.URI("112"), vehicle)
	n.Await(t, "and install libopencore-amrwb0 and libvo-amrwbenc0")
}

// importer is a program in another module that uses our public packages.
const importer = `package main

import (
	"fmt"

	"example.com/psap-sip/modem"
	"example.com/psap-sip/msd"
)

func main() {
	octets, _ := msd.ParseText("` + recordedMSD + `")
	var payload modem.Payload
	copy(payload[:], octets)
	psap, ivs := modem.NewPSAP(modem.Lab()), modem.NewIVS(modem.Lab(), &payload)
	psap.SendStart()
	var up, down modem.Frame
	for range 250 {
		ivs.Process(&down, &up)
		for _, n := range psap.Process(&up, &down) {
			if n.Kind == modem.Received {
				m, _ := msd.Decode(n.Payload[:])
				fmt.Print(m.VIN)
			}
		}
	}
}
`

func TestInstallFromAClone(t *testing.T) {
	git, clone, bin, other := testenv.Program(t, "git", "git"), t.TempDir(), t.TempDir(), t.TempDir()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		t.Skip("this copy is not a git checkout")
	}
	env := []string{"GOBIN=" + bin, "CGO_ENABLED=0", "GOFLAGS=-trimpath", "GOWORK=" + filepath.Join(other, "go.work")}
	testenv.Run(t, exec.Command(git, "clone", "--quiet", "file://"+root, clone))
	testenv.Run(t, commandIn(clone, env[:3], "go", "install", "./cmd/psap-sip"))
	runsTheDemo(t, filepath.Join(bin, "psap-sip"))

	testenv.WriteFile(t, other, "go.mod", "module example.com/other\n\ngo 1.26\n")
	testenv.WriteFile(t, other, "main.go", importer)
	testenv.Run(t, commandIn(other, env, "go", "work", "init", ".", clone))
	same(t, "another module", testenv.Run(t, commandIn(other, env, "go", "run", ".")), vin)
}

// This test only reads the file, as Compose 2 does. TestContainers runs it.
func TestComposeFile(t *testing.T) {
	settings, err := os.ReadFile(nodeSettings())
	testenv.Check(t, err)
	for profile, want := range map[string]string{"": "psap", "test": "psap sipp", "cluster": "kamailio node1 node2 postgres psap"} {
		options, err := cli.NewProjectOptions([]string{filepath.Join(root, "docker-compose.yml")}, cli.WithProfiles([]string{profile}))
		testenv.Check(t, err)
		project, err := options.LoadProject(t.Context())
		testenv.Check(t, err)
		same(t, "services of "+profile, strings.Join(project.ServiceNames(), " "), want)
		var addresses []string
		for name, service := range project.Services {
			if service.Build == nil || service.Build.Target != "node" {
				continue
			}
			t.Run(profile+"/"+name, func(t *testing.T) {
				for key, value := range service.Environment {
					t.Setenv(key, *value)
				}
				c, err := config.Parse("node.yaml", string(settings))
				testenv.Check(t, err)
				same(t, "network", service.NetworkMode, "host")
				addresses = append(addresses, c.SIP.Listen[0].String(), c.HTTP.Listen.String(), fmt.Sprint(c.Media.Ports))
			})
		}
		slices.Sort(addresses)
		sameItems(t, "addresses, which must be distinct", addresses, slices.Compact(slices.Clone(addresses))...)
	}
}
