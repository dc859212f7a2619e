package e2e

import (
	"encoding/json"
	"fmt"
	"net"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gobwas/ws"
	"github.com/gobwas/ws/wsutil"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
)

// preferences are settings of Firefox, as in about:config. Each value is in JavaScript's notation.
type preferences map[string]string

var firefoxPreferences = preferences{
	// The microphone plays the operator's tone.
	"media.navigator.streams.fake":         "true",
	"media.navigator.permission.disabled":  "true",
	"media.navigator.audio.fake_frequency": fmt.Sprint(int(sim.OperatorVoice)),

	// Firefox reaches out to nobody. The test's network leads nowhere in any case.
	"network.dns.disabled":                              "true",
	"network.proxy.type":                                "0",
	"network.trr.mode":                                  "5",
	"network.captive-portal-service.enabled":            "false",
	"network.connectivity-service.enabled":              "false",
	"media.peerconnection.default_iceservers":           `"[]"`,
	"media.peerconnection.use_document_iceservers":      "false",
	"media.peerconnection.ice.obfuscate_host_addresses": "false", // this would send multicast DNS
	"media.gmp-manager.updateEnabled":                   "false",
	"app.update.disabledForTesting":                     "true",
	"app.shield.optoutstudies.enabled":                  "false",
	"nimbus.rollouts.enabled":                           "false",
	"app.normandy.enabled":                              "false",
	"extensions.update.enabled":                         "false",
	"extensions.systemAddon.update.enabled":             "false",
	"datareporting.policy.dataSubmissionEnabled":        "false",
	"datareporting.healthreport.uploadEnabled":          "false",
	"datareporting.usage.uploadEnabled":                 "false",
	"toolkit.telemetry.enabled":                         "false",
	"toolkit.telemetry.unified":                         "false",
	"browser.safebrowsing.malware.enabled":              "false",
	"browser.safebrowsing.phishing.enabled":             "false",
	"browser.region.update.enabled":                     "false",
	"browser.newtabpage.enabled":                        "false",
	"dom.push.connection.enabled":                       "false",
	"services.settings.server":                          `"data:,#remote-settings-dummy/v1"`,

	// Fewer processes start sooner.
	"fission.autostart":                "false",
	"dom.ipc.processPrelaunch.enabled": "false",
	"browser.newtab.preload":           "false",
}

// firefox is the one tab of a Firefox that belongs to one test. It is driven by WebDriver BiDi, as chromedp cannot drive it.
type firefox struct {
	t      *testing.T
	conn   net.Conn
	tab    string
	lastID int
}

// launchFirefox starts a Firefox that ends with the test. The test must have a network of its own.
func launchFirefox(t *testing.T, network *testenv.Network) *firefox {
	network.AddDefaultRoute() // Firefox finds its own address by that route
	profile := t.TempDir()
	var lines strings.Builder
	for name, value := range firefoxPreferences {
		fmt.Fprintf(&lines, "user_pref(%q, %s);\n", name, value)
	}
	testenv.WriteFile(t, profile, "user.js", lines.String())
	cmd := exec.Command(testenv.Program(t, "firefox-esr", "firefox-esr"), "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port=0", "about:blank")
	cmd.Env = []string{"PATH=/usr/bin:/bin", "HOME=" + profile, "TMPDIR=" + profile, "MOZ_CRASHREPORTER_DISABLE=1", "MOZ_REMOTE_SETTINGS_DEVTOOLS=1"}
	p := testenv.Start(t, cmd)
	var addresses []string
	for deadline := time.Now().Add(firefoxTimeout); len(addresses) == 0; time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("Firefox has not started")
		}
		addresses = captures(`WebDriver BiDi listening on (\S+)\n`, p.Output())
	}

	conn, _, _, err := ws.Dial(t.Context(), addresses[0]+"/session")
	testenv.Check(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	f := &firefox{t: t, conn: conn}
	bidiCommand[struct{}](f, "session.new", `{"capabilities": {}}`)
	f.tab = bidiCommand[struct{ Contexts []struct{ Context string } }](f, "browsingContext.getTree", "{}").Contexts[0].Context
	return f
}

// firefoxTimeout limits the start and each command. On a busy machine, a start takes longer than the usual waits allow.
const firefoxTimeout = 90 * time.Second

// bidiCommand sends one command with its parameters in JSON, and returns the result. We subscribe to no events.
func bidiCommand[Result any](f *firefox, method, parameters string) Result {
	f.t.Helper()
	f.lastID++
	testenv.Check(f.t, f.conn.SetDeadline(time.Now().Add(firefoxTimeout)))
	testenv.Check(f.t, wsutil.WriteClientText(f.conn, fmt.Appendf(nil, `{"id": %d, "method": %q, "params": %s}`, f.lastID, method, parameters)))
	data, err := wsutil.ReadServerText(f.conn)
	testenv.Check(f.t, err)
	var response struct {
		Type   string
		Result Result
	}
	testenv.Check(f.t, json.Unmarshal(data, &response))
	if response.Type != "success" {
		f.t.Fatalf("%s: %s", method, data)
	}
	return response.Result
}

func (f *firefox) navigate(url string) {
	f.t.Helper()
	bidiCommand[struct{}](f, "browsingContext.navigate", fmt.Sprintf(`{"context": %q, "url": %q, "wait": "complete"}`, f.tab, url))
}

// evaluate returns the value of an expression as text, or the text of the exception that it throws. It waits for a promise.
func (f *firefox) evaluate(expression string) string {
	f.t.Helper()
	quoted, err := json.Marshal("(async () => String(await (" + expression + ")))()")
	testenv.Check(f.t, err)
	outcome := bidiCommand[struct {
		Result           struct{ Value string }
		ExceptionDetails struct{ Text string }
	}](f, "script.evaluate", fmt.Sprintf(`{"expression": %s, "target": {"context": %q}, "awaitPromise": true}`, quoted, f.tab))
	return outcome.Result.Value + outcome.ExceptionDetails.Text
}

// sees waits until an element shows a text.
func (f *firefox) sees(selector, text string) {
	f.t.Helper()
	testenv.AwaitText(f.t, selector, text, func() string { return f.evaluate(visibleText(selector)) })
}

// types presses keys together, and then releases them.
func (f *firefox) types(keys string) {
	f.t.Helper()
	var actions []string
	for _, direction := range []string{"keyDown", "keyUp"} {
		for _, key := range keys {
			actions = append(actions, fmt.Sprintf(`{"type": %q, "value": "%c"}`, direction, key))
		}
	}
	bidiCommand[struct{}](f, "input.performActions",
		fmt.Sprintf(`{"context": %q, "actions": [{"type": "key", "id": "keyboard", "actions": [%s]}]}`, f.tab, strings.Join(actions, ",")))
}

// altKey is the left Alt key for WebDriver.
const altKey = "\uE00A"
