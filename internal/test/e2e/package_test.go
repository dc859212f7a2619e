package e2e

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"syscall"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

// lifeOfAPackage runs in a container, with the packages in /old and /new. It leaves a system with systemd and AMR, and without psap-sip.
const lifeOfAPackage = `
	export DEBIAN_FRONTEND=noninteractive
	install() { apt-get install -y -qq --no-install-recommends "$@" >/dev/null; }
	unit=/lib/systemd/system/psap-sip.service
	await() { # for 30 s
		for i in $(seq 300); do "$@" && return; sleep 0.1; done
		{ echo "still waiting for: $*"; cat /tmp/log; } >&2
		return 1
	}
	start() { # as the unit does
		mkdir -p /var/lib/psap-sip && chown psap-sip /var/lib/psap-sip && cd /var/lib/psap-sip
		as="setpriv --reuid=psap-sip --regid=psap-sip --clear-groups"
		$as sh -ec "$(sed -n 's/^ExecStartPre=//p' $unit)"
		: >/tmp/log # here, as the background job may be too late to hide the last start's "ready"
		$as $(sed -n 's/^ExecStart=//p' $unit) 2>>/tmp/log & server=$!
		await grep -q msg=ready /tmp/log
	}
	call() { psap-sip call sip:112@127.0.0.1:5060 --ng --from "$1" >/dev/null; }
	listed() {
		exec 3<>/dev/tcp/127.0.0.1/8080
		printf 'GET /v1/calls HTTP/1.0\r\nHost: localhost\r\n\r\n' >&3
		grep -o '"caller":"[^"]*"\|"vin":"WM9' <&3 | cut -d'"' -f4
	}
	has_two_msds() { test "$(listed | grep -c WM9)" = 2; }
	callers() { await has_two_msds; echo "$1:" $(listed); }
	stop() { kill $server && wait $server; }

	apt-get update -qq
	install systemd libopencore-amrwb0 libvo-amrwbenc0 /old/*.deb
	echo '# the centre has edited this' >>/etc/psap-sip/psap.yaml
	start; call +431; stop

	install -o Dpkg::Options::=--force-confold /new/*_$(dpkg --print-architecture).deb
	grep -q 'the centre has edited this' /etc/psap-sip/psap.yaml
	echo "verify: [$(systemd-analyze verify $unit 2>&1)]"
	start; call +432; callers upgraded
	reload() { MAINPID=$server $as sh -ec "$(sed -n 's/^ExecReload=//p' $unit)"; }
	reload; await grep -q 'settings reloaded' /tmp/log
	echo 'mode: shove' >/etc/psap-sip/psap.yaml
	reload 2>/dev/null || echo 'bad settings: refused'
	stop

	records=$(cat /var/lib/psap-sip/psap.db* 2>/dev/null | sha256sum)
	dpkg --remove psap-sip >/dev/null
	test ! -e /usr/bin/psap-sip -a -e /etc/psap-sip/psap.yaml
	dpkg --purge psap-sip >/dev/null
	test ! -e /etc/psap-sip/psap.yaml -a "$records" = "$(cat /var/lib/psap-sip/psap.db* 2>/dev/null | sha256sum)"
	install /new/*_$(dpkg --print-architecture).deb
	start; callers "purged and installed again"; stop
	dpkg --purge psap-sip >/dev/null
	userdel psap-sip
	rm -r /var/lib/psap-sip
`

func testPackage(t *testing.T) {
	t.Parallel()
	makeProgram, qemu := testenv.Program(t, "make", "make"), testenv.Program(t, "qemu-aarch64-static", "qemu-user-static")
	old, dist := releasedSource(t), t.TempDir()
	testenv.Run(t, commandIn(old, []string{"GOFLAGS=-buildvcs=false"}, makeProgram, "dist", "ARCHS="+runtime.GOARCH, "VERSION=1.0.0"))
	testenv.Run(t, commandIn(root, nil, makeProgram, "dist", "DIST="+dist, "VERSION=1.1.0"))

	container := fmt.Sprint("psap-test-package-", os.Getpid())
	t.Cleanup(func() { _ = exec.Command("docker", "rm", "--force", container).Run() })
	out := testenv.Run(t, exec.Command("docker", "run", "--name", container, "--volume", old+"/dist:/old:ro", "--volume", dist+":/new:ro",
		"debian:bookworm-slim", "bash", "-ec", lifeOfAPackage))
	same(t, "the package's life", out, `verify: []
upgraded: +432 WM9 +431 WM9
bad settings: refused
purged and installed again: +432 WM9 +431 WM9
`)
	for _, flags := range [][]string{nil, {"--ng"}} {
		demo := commandIn(t.TempDir(), nil, qemu, append([]string{filepath.Join(dist, "psap-sip-linux-arm64"), "demo"}, flags...)...)
		contains(t, fmt.Sprint("the output of the demo on arm64 ", flags), testenv.Run(t, demo), "OK: ")
	}
	t.Run("Systemd", func(t *testing.T) {
		system := t.TempDir()
		testenv.Run(t, exec.Command("bash", "-o", "pipefail", "-c", `docker export "$0" | tar -x --numeric-owner -C "$1" && chmod 755 "$1"`, container, system))
		testUnit(t, system, old+"/dist", dist)
	})
}

func TestSystemdIsNotifiedOfStartAndStop(t *testing.T) {
	callLane.join(t)
	folder := t.TempDir()
	address := &net.UnixAddr{Name: "@psap-test-" + rand.Text(), Net: "unixgram"}
	systemd, err := net.ListenUnixgram(address.Net, address)
	testenv.Check(t, err)
	defer systemd.Close()
	testenv.Check(t, systemd.SetDeadline(time.Now().Add(time.Minute)))
	hears := func() string {
		state := make([]byte, 100)
		n, err := systemd.Read(state)
		testenv.Check(t, err)
		return string(state[:n])
	}
	n := serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", ""), "NOTIFY_SOCKET="+address.Name)
	same(t, "at the start", hears(), "READY=1")
	n.Signal(syscall.SIGTERM)
	same(t, "at the end", hears(), "STOPPING=1")
}
