package config

import (
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/pushpull"
	"example.com/psap-sip/sip"
)

const (
	secret = "0123456789abcdef-secret"
	hash   = "$2a$04$abcdefghijklmnopqrstuu5Zx0sT0yLq6dYQnY4kQ0mJ3o8b1c2dK"
)

func mustParse(t *testing.T, document string) *Config {
	t.Helper()
	c, err := Literal(document)
	testenv.Check(t, err)
	return c
}

// equal fails the test unless the setting called name has the wanted value.
func equal[T any](t *testing.T, name string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s: got %+v, want %+v", name, got, want)
	}
}

func TestErrorsNameTheFileTheKeyAndTheRemedy(t *testing.T) {
	for document, want := range map[string]string{
		"timers: {t4: 5}":                                     `psap.yaml: timers.t4: "5" has no unit; write 5s`,
		"timers: {t8: -1s}":                                   `timers.t8: "-1s" is not a length of time`,
		"timers: {t8: 0s}":                                    `timers.t8: 0s is out of range`,
		"\ntimer: {t4: 5s}":                                   "psap.yaml: timer: unknown key; did you mean timers? (line 2)",
		"timers.t4: 5s":                                       "write timers: {t4: …}",
		"operator: {targets: [{url: sip:a@b}]}":               "operator.targets[0].url: unknown key; did you mean uri?",
		"operator: {targets: [operator@pbx]}":                 `operator.targets[0]: "operator@pbx" does not begin with sip: or sips:; write it like`,
		"operator: {targets: [sip:a@b:99999]}":                "has no valid host and port",
		"operator: {targets: [tel:112]}":                      "operator.targets[0].via: is needed",
		"operator: {targets: {uri: sip:a@b, silence: 10}}":    `operator.targets[0].silence: "10" has no unit; write 10s`,
		"operator: {targets: {uri: sip:a@b, silence: 10ms}}":  "operator.targets[0].silence: 10ms is out of range",
		"operator: {queue_timeout: 0}":                        "operator.queue_timeout: 0s is out of range",
		"operator: {display: 'eCall {type}'}":                 "operator.display: {type} is not known; write {kind}",
		"operator: {display: '{kind'}":                        "has a brace without its partner",
		"routes: [{hand_back: true}]":                         "routes[0].hand_back: needs a trunk",
		"routes: [{hand_back: true, trunk: a, targets: []}]":  "routes[0].hand_back: rings no operator",
		"routes: [{hand_back: true, trunk: a, mode: manual}]": "set the route's mode to push or pull",
		"operator: {pass_headers: [X-A, ROUTE]}":              "operator.pass_headers[1]: ROUTE cannot be passed on, as it would change routing",
		"operator: {pass_headers: Proxy-Authorization}":       "would change identity",
		"operator: {pass_headers: Refer-To}":                  "would change the dialog",
		"operator: {pass_headers: X-eCall-VIN}":               "would change what psap-sip itself says",
		"operator: {pass_headers: [f]}":                       "is not the whole name of one header",
		"operator: {pass_headers: ['X-*']}":                   "is not the whole name of one header",
		"operator: {pass_headers: [X-A, x-a]}":                "x-a is listed twice",
		"store: {retention: 90}":                              `store.retention: "90" has no unit; write 90d`,
		"store: {recording_retention: 30}":                    `store.recording_retention: "30" has no unit; write 30d`,
		"http: {user_header: X-User}":                         "http.user_header: needs http.trusted_proxies",
		"http: {users: [{name: a}]}":                          "http.users[0].password_hash: is not a hash",
		"http: {session_key: '${file:none}'}":                 "http.session_key: cannot read ${file:none}: open none: no such file",
		"webhooks: [{name: a/b}]":                             "webhooks[0].name: is not a name",
		"webhooks: [{name: a}, {name: a}]":                    `webhooks[1].name: "a" names an earlier webhook`,
		"mode: poll":                                          `mode: "poll" is not known; write one of push, pull, manual`,
		"mode: push\nMODE: pull":                              "mode: is set twice",
		"mode: [push]":                                        "mode: expected one value",
		"timers: 5s":                                          "timers: expected keys and their values",
		"mode: push\n---\nmode: pull":                         "a second document",
		"timers:\n\tt4: 5s":                                   "indent with spaces",
		"sip: {listen: [127.0.0.1:5060]}":                     "sip.listen[0]: \"127.0.0.1:5060\" is not a transport",
		"sip: {listen: []}":                                   "sip.listen: is empty",
		"sip: {listen: [udp://0.0.0.0:5060]}":                 "modem.tables: must be set",
		"sip: {listen: ['udp://[::]:5060']}":                  "trunks: must say who may call",
		"sip: {listen: [tls://127.0.0.1]}":                    "sip.tls.cert: is needed",
		"media: {ports: 3000-2000}":                           "media.ports: \"3000-2000\" is not a range",
		"http: {listen: ':8080'}":                             "http.listen: is beyond loopback, so it needs credentials",
		"http: {listen: 0.0.0.0:8080}":                        "http.tls: is needed beyond loopback",
		"http: {tokens: [{name: a, token: short}]}":           "http.tokens[0].token: is too short",
		"http: {users: [{name: a, password_hash: clear}]}":    "http.users[0].password_hash: is not a hash",
		"routes: [{trunk: x, mode: pull}]":                    `routes[0].trunk: "x" is not the name of a trunk`,
		"routes: [{dialled: 112}]":                            "routes[0]: changes nothing",
		"store: {url: 'mysql://a'}":                           "store.url: is neither",
		"store: {url: '${NOT_SET}'}":                          "store.url: the environment has no variable ${NOT_SET}",
		"webhooks: [{url: 'http://a'}]":                       "webhooks[0].secret: is missing",
		"map: {tiles: 'javascript:{z}{x}{y}'}":                "map.tiles: is not a tile URL",
		"media: {codecs: [evs]}":                              `media.codecs[0]: "evs" is not known; write one of pcma, pcmu, amr-wb, amr`,
		"media: {codecs: 'PCMA, pcma'}":                       "media.codecs[1]: pcma is listed twice",
		"limits: {calls: 0}":                                  "limits.calls: \"0\" is not a count",
	} {
		if _, err := Parse("psap.yaml", document); err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "psap.yaml: ") {
			t.Errorf("%q:\n got %v\nwant %s", document, err, want)
		}
	}
}

func TestFilesAsEditorsSaveThem(t *testing.T) {
	const clean = "# Größe\nmode: PULL\nroutes:\n  - dialled: [0112, +4930123, 1e3]\n    mode: Manual\ntrunks:\n  - {addresses: 127.0.0.1, caller_id: 0043}\n"
	want := mustParse(t, clean)
	equal(t, "mode", want.Mode, pushpull.Pull)
	equal(t, "routes[0].dialled", want.Routes[0].Dialled, []string{"0112", "+4930123", "1e3"})
	equal(t, "routes[0].mode", want.Routes[0].Mode, pushpull.Manual)
	equal(t, "trunks[0].caller_id", want.Trunks[0].CallerID, "0043")
	wide := func(text string, high int) string {
		var octets []byte
		for _, unit := range utf16.Encode([]rune(text)) {
			octets = append(octets, byte(unit>>(8*high)), byte(unit>>(8-8*high)))
		}
		return string(octets)
	}
	for name, content := range map[string]string{
		"BOM": "\uFEFF" + clean, "CRLF": strings.ReplaceAll(clean, "\n", "\r\n"), "Latin-1": strings.Replace(clean, "öß", "\xf6\xdf", 1),
		"no-break spaces": strings.ReplaceAll(clean, " ", "\u00a0"), "Shift JIS": strings.Replace(clean, "öß", "\x82\xc2\x82\xa0", 1),
		"UTF-16LE": wide("\uFEFF"+clean, 0), "UTF-16BE": wide("\uFEFF"+clean, 1), "UTF-16 without a mark": wide(clean, 0), "markers": "---\n" + clean + "---\n",
	} {
		if got, err := Load(testenv.WriteFile(t, t.TempDir(), "psap.yaml", content)); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %+v, %v; want %+v", name, got, err, want)
		}
	}
}

func TestTheEnvironmentOverridesTheFile(t *testing.T) {
	t.Setenv("PSAP_MODE", "PULL")
	t.Setenv("PSAP_TIMERS_SYNC_WAIT", "2s")
	t.Setenv("PSAP_SIP_LISTEN", "tcp://127.0.0.1:7")
	t.Setenv("PSAP_OPERATOR_TARGETS", "sip:a@b, sip:c@d")
	t.Setenv("WORD", "a: b")
	c, err := Parse("psap.yaml", "mode: manual\ntimers: {t4: 1s}\noperator: {targets: [{uri: sip:x@y, gateway: yes}]}\nmap: {attribution: '${WORD}'}")
	testenv.Check(t, err)
	equal(t, "mode", c.Mode, pushpull.Pull)
	equal(t, "timers.t4", c.Timers.T4.Std(), time.Second)
	equal(t, "timers.sync_wait", c.Timers.SyncWait.Std(), 2*time.Second)
	equal(t, "timers.t8", c.Timers.T8.Std(), 20*time.Second)
	equal(t, "sip.listen", fmt.Sprint(c.SIP.Listen), "[tcp://127.0.0.1:7]")
	equal(t, "operator.targets[1].uri", c.Operator.Targets[1].URI.String(), "sip:c@d")
	equal(t, "operator.targets[0].gateway", c.Operator.Targets[0].Gateway, false)
	equal(t, "map.attribution", c.Map.Attribution, "a: b")

	t.Setenv("PSAP_TIMER_T4", "7s")
	c, err = Parse("psap.yaml", "timers: {t8: 1s}")
	testenv.Check(t, err)
	equal(t, "warnings", c.Warnings, []string{
		"timers: an in-band MSD needs at least 1s for t4, 2s for sync_wait and 2s for t8",
		"PSAP_TIMER_T4 is in the environment, but is not the name of a setting",
	})

	t.Setenv("PSAP_TIMERS_T4", "7")
	_, err = Parse("psap.yaml", "")
	equal(t, "the error", fmt.Sprint(err), `PSAP_TIMERS_T4: timers.t4: "7" has no unit; write 7s`)
}

func TestPrintHidesSecretsAndReadsBack(t *testing.T) {
	var out strings.Builder
	testenv.Check(t, mustParse(t, strings.ReplaceAll(`
store: {url: "postgres://psap:SECRET@db/psap?password=SECRET"}
operator: {targets: ["sip:a:SECRET@b", {uri: sip:c@d, username: u, password: SECRET}]}
trunks: [{addresses: [10.0.0.0/8], password: SECRET}]
registrations: [{uri: sip:a@b, password: SECRET}]
webhooks: [{url: "https://u:SECRET@a/SECRET?key=SECRET", secret: SECRET}]
http: {session_key: SECRET, tokens: [{name: a, token: SECRET}], users: [{name: b, password_hash: "`+hash+`"}]}`, "SECRET", secret)).Print(&out))
	if strings.Contains(out.String(), secret) || strings.Contains(out.String(), hash) || !strings.Contains(out.String(), "uri: sip:c@d") {
		t.Errorf("want the target sip:c@d and no secret, got:\n%s", &out)
	}
	want := mustParse(t, "sip: {advertise: 192.0.2.1, dns: 127.0.0.1:53}\ntrunks: [{addresses: 10.0.0.1, uri: sip:a}]\nroutes: [{dialled: 0112, mode: pull}, {kind: test, targets: []}]")
	out.Reset()
	testenv.Check(t, want.Print(&out))
	if got := mustParse(t, out.String()); fmt.Sprint(got) != fmt.Sprint(want) {
		t.Errorf("got  %v\nwant %v\nfrom:\n%s", got, want, &out)
	}
}

func TestRoutes(t *testing.T) {
	c := mustParse(t, `
trunks: [{name: a, addresses: 10.0.0.0/8}, {name: b, addresses: "2001:db8::/32", uri: sip:b}]
operator: {targets: [&desk {uri: sip:desk@x, gateway: true}]}
routes:
  - {dialled: ["+43 800*", "URN:service:sos.ecall.*"], mode: pull}
  - {trunk: b, mode: manual}
  - {kind: [test], targets: []}
  - {kind: manual, trunk: a, targets: {<<: *desk, uri: sip:triage@x}}`)
	type target struct {
		uri     string
		gateway bool
	}
	for _, test := range []struct {
		key     RouteKey
		mode    pushpull.Mode
		targets []target
	}{
		{RouteKey{[]string{"112"}, "a", event.Automatic}, pushpull.Push, []target{{"sip:desk@x", true}}},
		{RouteKey{[]string{"+43800112"}, "b", event.Manual}, pushpull.Pull, []target{{"sip:desk@x", true}}},
		{RouteKey{[]string{"112", "urn:service:sos.ecall.manual"}, "a", event.Manual}, pushpull.Pull, []target{{"sip:triage@x", true}}},
		{RouteKey{[]string{"112"}, "b", event.Test}, pushpull.Manual, nil},
	} {
		var targets []target
		for _, to := range c.TargetsFor(test.key) {
			targets = append(targets, target{to.URI.String(), to.Gateway})
		}
		equal(t, fmt.Sprint("the targets for ", test.key), targets, test.targets)
		equal(t, fmt.Sprint("the mode for ", test.key), c.ModeFor(test.key), test.mode)
	}
	equal(t, "the trunk of 2001:db8::1", c.TrunkOf(netip.MustParseAddr("2001:db8::1")).Name, "b")
	equal(t, "the trunk of 127.0.0.1", c.TrunkOf(netip.MustParseAddr("127.0.0.1")), nil)
	equal(t, "the trunk that calls back for a", c.CallBackTrunk("a").Name, "b")
}

func TestWhichTargetsAreOnlyForTests(t *testing.T) {
	c := mustParse(t, `
operator: {targets: sip:desk@x}
routes:
  - {kind: test, targets: [sip:lab@x, sip:desk@x, sip:triage@x]}
  - {kind: [test, manual], targets: sip:triage@x}`)
	for address, want := range map[string]bool{"sip:lab@x": true, "sip:desk@x": false, "sip:triage@x": false, "sip:colleague@x": false} {
		uri, err := sip.ParseURI(address)
		testenv.Check(t, err)
		if got := c.IsOnlyForTests(Target{URI: uri}); got != want {
			t.Errorf("%s is only for tests: got %t, want %t", address, got, want)
		}
	}
}

func TestSilenceCanBeTurnedOff(t *testing.T) {
	var got []time.Duration
	for _, target := range mustParse(t, "operator: {targets: [sip:a@b, {uri: sip:a@b, silence: 0}, {uri: sip:a@b, silence: 3s}]}").Operator.Targets {
		got = append(got, target.SilenceLimit().Std())
	}
	equal(t, "the silence limits", got, []time.Duration{10 * time.Second, 0, 3 * time.Second})
}

func TestATargetThatIsOurselves(t *testing.T) {
	for target, warnings := range map[string]int{"sip:a@127.0.0.1": 1, "sip:a@localhost:5060;transport=tcp": 1, "sip:a@127.0.0.1:5080": 0, "sip:a@pbx": 0} {
		if got := mustParse(t, "operator: {targets: console}\nroutes: [{kind: test, targets: '"+target+"'}]").Warnings; len(got) != warnings {
			t.Errorf("%s: got the warnings %q, want %d", target, got, warnings)
		}
	}
}

func TestAColleaguesSettings(t *testing.T) {
	c := mustParse(t, "operator: {targets: [{uri: sips:a@pbx, srtp: true, username: u, gateway: true}, {uri: sips:b@other, username: b}]}")
	type settings struct {
		server, username string
		srtp, gateway    bool
	}
	for address, want := range map[string]settings{
		"sip:b@OTHER":  {server: "sips:b@other", username: "b"},
		"sips:c@pbx":   {server: "sips:c@pbx", username: "u", srtp: true, gateway: true},
		"tel:200":      {server: "sips:a@pbx", username: "u", srtp: true, gateway: true},
		"sip:c@pbx":    {server: "sip:c@pbx", username: "u", gateway: true},
		"sip:c@third":  {server: "sip:c@third"},
		"sips:c@third": {server: "sips:c@third", srtp: true},
	} {
		uri, err := sip.ParseURI(address)
		testenv.Check(t, err)
		to := c.TransferTarget(c.Operator.Targets[0], uri)
		equal(t, address, settings{to.Server().String(), to.Username, to.SRTP, to.Gateway}, want)
	}
}

func TestAQueueNeedsConfirmationHoweverItIsSpelled(t *testing.T) {
	c := mustParse(t, `
operator:
  targets:
    - sip:desk@192.0.2.1
    - sip:twice@192.0.2.1
    - sip:named@192.0.2.1
    - {uri: "sip:named@pbx.example", confirm: true}
    - {uri: "sip:numbered@192.0.2.2:5070", confirm: true}
    - {uri: "sip:proxied@pbx.example", via: "sip:192.0.2.3", confirm: true}
routes:
  - {kind: manual, targets: [{uri: "sip:twice@192.0.2.1", confirm: true}]}
`)
	for address, want := range map[string]bool{
		"sip:twice@192.0.2.1":          true,
		"sip:named@192.0.2.9":          true,
		"sip:numbered@pbx.example":     true,
		"sip:proxied@192.0.2.3":        true,
		"sip:proxied@PBX.example":      true,
		"sip:named@192.0.2.1":          false,
		"sip:named@other.example":      false,
		"sip:numbered@192.0.2.2:5080":  false,
		"sip:proxied@192.0.2.9":        false,
		"sip:colleague@192.0.2.2:5070": false,
	} {
		uri, err := sip.ParseURI(address)
		testenv.Check(t, err)
		if got := c.TransferTarget(c.Operator.Targets[0], uri).Confirm; got != want {
			t.Errorf("%s needs a confirmation: got %t, want %t", address, got, want)
		}
	}
}

func TestWhoNeedsConfirmationAfterReplaces(t *testing.T) {
	c := mustParse(t, `
operator:
  targets:
    - sip:desk@192.0.2.1
    - {uri: "sip:queue@192.0.2.1", confirm: true}
    - {uri: "sip:other@192.0.2.1:5070", confirm: true}
`)
	desk, queue := c.Operator.Targets[0], c.Operator.Targets[1]
	for name, k := range map[string]struct {
		before        Target
		from, contact string
		target        string
		confirm       bool
	}{
		"a colleague at the same PBX": {desk, "sip:ann@192.0.2.1", "sip:pbx@192.0.2.1", "sip:desk@192.0.2.1", false},
		"the queue of the same PBX":   {desk, "sip:queue@192.0.2.1", "sip:pbx@192.0.2.1", "sip:queue@192.0.2.1", true},
		"another PBX with a queue":    {desk, "sip:ann@192.0.2.1", "sip:pbx@192.0.2.1:5070", "sip:desk@192.0.2.1", true},
		"anybody after a queue":       {queue, "sip:desk@192.0.2.1", "sip:pbx@192.0.2.1", "sip:desk@192.0.2.1", true},
	} {
		from, err := sip.ParseURI(k.from)
		testenv.Check(t, err)
		contact, err := sip.ParseURI(k.contact)
		testenv.Check(t, err)
		if got := c.ReplacingTarget(k.before, from, contact); got.Name() != k.target || got.Confirm != k.confirm {
			t.Errorf("%s: got %s with confirm %t, want %s and %t", name, got.Name(), got.Confirm, k.target, k.confirm)
		}
	}
}

func TestSecretsFromFilesAndTheEnvironment(t *testing.T) {
	t.Setenv("KEY", secret)
	file := testenv.WriteFile(t, t.TempDir(), "token", "\uFEFF"+secret+"\r\n")
	c, err := Parse("psap.yaml", "http: {session_key: '${KEY}', tokens: [{name: a, token: '${file:"+file+"}'}]}")
	testenv.Check(t, err)
	equal(t, "http.tokens[0].token", c.HTTP.Tokens[0].Token, secret)
	equal(t, "the variables", c.Variables, []string{"KEY"})
}

func TestExamplesAreValid(t *testing.T) {
	for name, value := range map[string]string{
		"DESK1_HASH": hash, "DESK2_HASH": hash, "ADMIN_HASH": hash,
		"DISPATCH_TOKEN": secret, "WEBHOOK_SECRET": secret, "PBX_TOKEN": secret,
		"OPERATOR": "127.0.0.1:5080", "TRUNK": "127.0.0.1:5090",
	} {
		t.Setenv(name, value)
	}
	const root = "../.."
	for _, path := range testenv.ShippedSettings(t, root) {
		c, err := Load(filepath.Join(root, path))
		testenv.Check(t, err)
		wantsTargets := path == "deploy/debian/psap.yaml" // the centre has yet to fill it in
		if warns := len(c.Warnings) > 0; warns != wantsTargets {
			t.Errorf("%s has the warnings %q; a warning is wanted: %t", path, c.Warnings, wantsTargets)
		}
	}
}

func TestEverySettingIsDocumented(t *testing.T) {
	manual, err := os.ReadFile("../../docs/configuration.md")
	testenv.Check(t, err)
	var walk func(reflect.Type)
	walk = func(section reflect.Type) {
		for name, field := range sectionKeys(section) {
			if !strings.Contains(string(manual), name+":") {
				t.Errorf("%s.%s is not in the manual", section.Name(), name)
			}
			walk(field)
			if field.Kind() == reflect.Slice {
				walk(field.Elem())
			}
		}
	}
	walk(reflect.TypeFor[Config]())
}

func FuzzParse(f *testing.F) {
	f.Add("mode: pull\nroutes: [&a {dialled: 1, targets: [{uri: sip:a@b}]}, {<<: *a}]\nstore: {retention: 1d, spool_limit: 1kB}")
	f.Add("routes: &a [{<<: *a}]")
	f.Fuzz(func(t *testing.T, document string) {
		if c, err := Literal(document); err == nil {
			testenv.Check(t, c.Print(new(strings.Builder)))
		} else if !strings.HasPrefix(err.Error(), "settings: ") {
			t.Fatalf("the error does not name its source: %v", err)
		}
	})
}

func TestACallThatIsHandedBackIsNeverManual(t *testing.T) {
	c := Config{Routes: []Route{{Dialled: []string{"1"}, Mode: pushpull.Manual}, {Trunk: "pbx", HandBack: true}}}
	for trunk, want := range map[string]pushpull.Mode{"pbx": pushpull.Push, "carrier": pushpull.Manual} {
		if got := c.ModeFor(RouteKey{Dialled: []string{"1"}, Trunk: trunk}); got != want {
			t.Errorf("from %s: got %s, want %s", trunk, got, want)
		}
	}
}

func TestMain(m *testing.M) {
	testenv.ClearSettings()
	m.Run()
}

func TestAConnectionStringIsNoFileName(t *testing.T) {
	url := DatabaseURL("host=db password=horse")
	equal(t, "valid", url.Valid(), false)
	equal(t, "as printed", url.String(), hidden)
}
