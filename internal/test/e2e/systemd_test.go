package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

const (
	installNew = "dpkg --install --force-confold /new/*_$(dpkg --print-architecture).deb"
	testCall   = "psap-sip call sip:112@127.0.0.1:5060 --ng"
	checkFile  = "psap-sip config check --quiet -c /etc/psap-sip/psap.yaml"
	allOfLog   = "journalctl --unit=psap-sip --output=cat"
	warnings   = allOfLog + " --priority=warning"
	logErrors  = allOfLog + " --priority=err"
)

// service is the package's unit on a machine.
type service struct{ machine }

// testUnit runs the unit under the systemd of a Debian system in a folder.
// The folders old and dist have the packages of the last release and of this one. Each step builds on the one before.
func testUnit(t *testing.T, system, old, dist string) {
	m := boot(t, system, old+":/old", dist+":/new")
	same(t, "the machine's interfaces", m.run("ls /sys/class/net"), "lo")
	for _, step := range []struct {
		name string
		run  func(service)
	}{
		{"Upgrade", service.isUpgradedWhileItRuns},
		{"Reload", service.reloadsOrFails},
		{"Sandbox", service.namesFoldersThatItCannotWrite},
		{"Ports", service.namesPortsThatItMayNotOpen},
		{"Watchdog", service.isRestartedOnlyWhenDead},
		{"Scripts", service.isInstalledOverLeftovers},
	} {
		passed := t.Run(step.name, func(t *testing.T) { step.run(service{machine{t, m.root, m.pid}}) })
		if !passed {
			return
		}
	}
}

// configure replaces the settings, and the administrator's additions to the unit.
func (s service) configure(settings, additions string) {
	s.t.Helper()
	s.write("/etc/psap-sip/psap.yaml", settings)
	s.write("/etc/systemd/system/psap-sip.service.d/override.conf", "[Service]\n"+additions)
	s.run("systemctl daemon-reload")
}

func (s service) restartWith(settings, additions string) {
	s.t.Helper()
	s.configure(settings, additions)
	s.run("systemctl restart psap-sip")
}

func (s service) property(name string) string {
	s.t.Helper()
	return s.run("systemctl show psap-sip --value --property=" + name)
}

func (s service) fails(script string) {
	s.t.Helper()
	if out, err := s.try(script); err == nil {
		s.t.Errorf("%s succeeded, and printed %q", script, out)
	}
}

// httpGet returns a script that prints the node's whole response to a request.
func httpGet(port int, path, token string) string {
	return fmt.Sprintf(`exec 3<>/dev/tcp/127.0.0.1/%d; printf 'GET %s HTTP/1.0\r\nHost: localhost\r\nAuthorization: Bearer %s\r\n\r\n' >&3; cat <&3`, port, path, token)
}

func (s service) isUpgradedWhileItRuns() {
	s.run("dpkg --install /old/*.deb; systemctl enable --now psap-sip")
	before := s.property("MainPID")
	s.run(installNew + "; systemctl reload psap-sip")
	s.await(allOfLog, "settings reloaded")
	same(s.t, "the process after the upgrade", s.property("MainPID"), before)
	same(s.t, "the watchdog of a process that cannot feed it", s.property("WatchdogUSec"), "0")

	s.run("systemctl restart psap-sip")
	same(s.t, "the watchdog after a restart", s.property("WatchdogUSec"), "30s")
	s.run(testCall + " --codec amr-wb")
	s.await(allOfLog, "codec=amr-wb")
	s.await(httpGet(8080, "/v1/calls", ""), vin)
}

func (s service) reloadsOrFails() {
	const token = "secret-0123456789"
	const settings = "http: {tokens: [{name: dispatch, token: '${SECRET}'}]}\nstore: {url: /var/lib/psap-sip/psap.db}\n"
	before := s.property("MainPID")
	s.configure(settings, "")
	s.fails("systemctl reload psap-sip")
	s.await(logErrors, "the environment has no variable ${SECRET}")

	s.write("/etc/psap-sip/environment", "SECRET='"+token+"'")
	s.run("systemctl reload psap-sip")
	contains(s.t, "the response to the new token", s.run(httpGet(8080, "/v1/calls", token)), "200 OK")
	contains(s.t, "the response to another token", s.run(httpGet(8080, "/v1/calls", "other")), "401 Unauthorized")

	s.configure(settings+"media: {ports: 30000-30999}", "")
	s.fails("systemctl reload psap-sip")
	s.await(logErrors, "psap-sip: only a restart can change media")
	same(s.t, "the process after the reloads", s.property("MainPID"), before)
}

func (s service) namesFoldersThatItCannotWrite() {
	const outside = "store: {url: /srv/psap/psap.db, recordings: /srv/psap/wav}"
	s.run("mkdir /srv/psap /srv/roots; chown psap-sip /srv/psap")
	for _, c := range []struct {
		settings, additions string
		want                []string
	}{
		{outside, "", []string{"store.url: it is read-only", "store.spool: it is read-only", "store.recordings: it is read-only", "ReadWritePaths="}},
		{"store: {spool: /tmp/spool, recordings: /home/wav}", "", []string{"store.spool: it is in a temporary folder", "store.recordings: it is in a home folder"}},
		{"store: {recordings: /srv/roots/wav}", "ReadWritePaths=/srv/roots", []string{"store.recordings: the node's user may not write there"}},
	} {
		s.restartWith(c.settings, c.additions)
		contains(s.t, "config check in a shell", s.run(checkFile), c.want...)
		for _, problem := range c.want {
			contains(s.t, "/readyz", s.await(httpGet(8080, "/readyz", ""), problem), "200 OK")
		}
		s.await(warnings, "psap-sip: warning: "+c.want[0])
		s.await(logErrors, `error="`+c.want[0])
		s.run(testCall)
	}
	contains(s.t, "the warnings", s.run(warnings), "level=WARN")
	lacks(s.t, "the warnings", s.run(warnings), "level=INFO", "<4>")
	lacks(s.t, "the errors", s.run(logErrors), "level=WARN", "psap-sip: warning: store")

	s.restartWith(outside+"\noperator: {targets: console}", "ReadWritePaths=/srv/psap")
	same(s.t, "config check in a shell", s.run(checkFile), "")
	s.run(testCall)
	s.await("ls /srv/psap/wav", ".wav")
	s.await(httpGet(8080, "/readyz", ""), `{"status":"ok"}`)
}

func (s service) namesPortsThatItMayNotOpen() {
	const https = "http: {listen: '127.0.0.1:443'}"
	s.restartWith("media: {ports: 600-699}", "")
	s.await(logErrors, "media.ports: listen udp 127.0.0.1:600: bind: permission denied; a port below 1024")
	s.configure(https, "")
	s.fails("systemctl restart psap-sip")
	s.await(logErrors, "http.listen: listen tcp 127.0.0.1:443: bind: permission denied; a port below 1024")

	s.restartWith(https, "AmbientCapabilities=CAP_NET_BIND_SERVICE")
	contains(s.t, "the response on port 443", s.run(httpGet(443, "/healthz", "")), "200 OK")
}

func (s service) isRestartedOnlyWhenDead() {
	const watchdog = 5 * time.Second // shorter than the unit's, and long enough for a busy machine
	s.restartWith("limits: {calls: 1}", fmt.Sprint("WatchdogSec=", watchdog))
	first := s.property("MainPID")
	call := testenv.Start(s.t, s.command("echo $$; exec "+testCall+" --stay 1m"))
	s.await(httpGet(8080, "/readyz", ""), "it is full")
	time.Sleep(watchdog + time.Second)
	s.run("systemctl restart --no-block psap-sip")
	s.await(httpGet(8080, "/readyz", ""), "it is draining")
	time.Sleep(watchdog + time.Second)
	same(s.t, "the process that was full, and drains", s.property("MainPID"), first)
	s.run("kill -INT " + strings.Fields(call.Stdout.String())[0]) // the vehicle hangs up
	second := s.awaitProcessAfter(first)
	lacks(s.t, "the log", s.run(allOfLog), "Watchdog timeout", "the watchdog cannot check SIP")

	s.run("kill -STOP " + second)
	third := s.awaitProcessAfter(second)
	s.await(warnings, "Watchdog timeout")
	s.await(logErrors, "SIGABRT")

	s.run("kill -KILL " + third)
	s.awaitProcessAfter(third)
	s.run(testCall)
}

// awaitProcessAfter waits until another process has replaced the given one and is ready, and returns its ID.
func (s service) awaitProcessAfter(earlier string) (pid string) {
	s.t.Helper()
	testenv.Eventually(s.t, "a process after "+earlier, func() bool {
		pid = s.property("MainPID")
		return pid != earlier && pid != "0" && s.property("SubState") == "running"
	})
	return pid
}

func (s service) isInstalledOverLeftovers() {
	s.run("rm /etc/psap-sip/psap.yaml; " + installNew)
	s.run("dpkg --purge psap-sip")
	same(s.t, "the state after a purge", s.property("ActiveState"), "inactive")
	for _, leftovers := range []string{
		"userdel psap-sip; groupadd --force --system psap-sip", // a group without its user
		"usermod --gid nogroup psap-sip; groupdel psap-sip",    // a user in another group
	} {
		s.run(leftovers)
		s.run(installNew + "; systemctl start psap-sip; " + testCall + "; dpkg --purge psap-sip")
	}
}
