package e2e

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
	"time"

	"golang.org/x/crypto/bcrypt"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
)

// The hosts of the shipped examples, after onLoopback has moved them.
const (
	carrierHost = "127.0.2.1"
	proxyHost   = "127.0.2.5"
	pbxHost     = "127.0.2.10"
	psapHost    = "127.0.2.11"
)

var (
	sipURIHost = regexp.MustCompile(`\b(sips?:(?:[\w+]+@)?)([\w.-]+)(:\d+)?`)
	webURLHost = regexp.MustCompile(`\b(https?://)[\w.:-]+`)
)

// onLoopback rewrites a shipped example so that all its traffic stays on loopback. A documentation address gets 127 as
// its first number, so each host keeps an address of its own. All hosts use the same port for SIP.
// Other SIP hosts, and all web servers, become an address where nobody listens.
func onLoopback(example string, port int) string {
	const nobody = "127.0.2.254"
	example = strings.NewReplacer("192.0.2.", "127.0.2.", "198.51.100.", "127.51.100.", ":5060", fmt.Sprint(":", port)).Replace(example)
	example = sipURIHost.ReplaceAllStringFunc(example, func(uri string) string {
		parts := sipURIHost.FindStringSubmatch(uri)
		start, host := parts[1], parts[2]
		if !strings.HasPrefix(host, "127.") {
			host = nobody
		}
		return fmt.Sprint(start, host, ":", port)
	})
	return webURLHost.ReplaceAllString(example, fmt.Sprint("${1}", nobody, ":", port))
}

// serveExample starts a node with a shipped settings file, moved by onLoopback. It supplies the files and the
// variables that the file names.
func serveExample(t *testing.T, path string, port int, env ...string) *node {
	folder := t.TempDir()
	cert, key := testenv.Certificate(t)
	settings := strings.NewReplacer(
		"tables.json", "lab", "/etc/psap-sip/cert.pem", cert, "/etc/psap-sip/key.pem", key, "/var/lib/psap-sip", folder,
		"/etc/psap-sip/announcement.wav", announcementFile(t), "${OPERATOR}", loopback, "${TRUNK}", loopback,
	).Replace(read(t, root, path))
	env = append(env, exampleVariables(t)...)
	return serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", onLoopback(settings, port)), env...)
}

// awaitStory waits until a node's events begin with a story. It ignores the modem's restarts, which a busy machine causes.
func (n *node) awaitStory(want string) {
	n.t.Helper()
	soFar := func() string { return modemRestarts.ReplaceAllString(story(n.events()), "") }
	testenv.AwaitMatch(n.t, want, soFar, func(got string) bool { return strings.HasPrefix(got, want) })
}

// announcementFile writes a WAV file that can serve as an announcement, and returns its path.
func announcementFile(t *testing.T) string {
	samples := audio.PCM(tone(sim.Music, time.Second))
	return testenv.WriteFile(t, t.TempDir(), "announcement.wav", string(audio.Header(1, int64(len(samples))))+string(samples))
}

// exampleVariables returns the secrets that the shipped settings take from the environment.
func exampleVariables(t *testing.T) (env []string) {
	hash, err := bcrypt.GenerateFromPassword([]byte("horse"), bcrypt.MinCost)
	testenv.Check(t, err)
	for _, name := range []string{"DESK1_HASH", "DESK2_HASH", "ADMIN_HASH"} {
		env = append(env, name+"="+string(hash))
	}
	return append(env, "DISPATCH_TOKEN="+siteToken, "PBX_TOKEN="+siteToken, "WEBHOOK_SECRET="+siteToken)
}
