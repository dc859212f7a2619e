package config

import (
	"fmt"
	"log/slog"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/test/testenv"
)

func TestWhatWouldBeMisreadIsRefused(t *testing.T) {
	t.Setenv("TOKEN", secret)
	for document, want := range map[string]string{
		"store: {retention: 6M}":                         "write 180d or 6m",
		"store: {recordings: yes}":                       "store.recordings: takes a path",
		"store: {spool: off}":                            "store.spool: takes a path",
		"store: {url: ~/psap.db}":                        "only a shell knows",
		"store: {url: 'host=db user=psap'}":              "postgres://",
		"store: {url: 'sqlite:psap.db'}":                 "postgres://",
		"store: {url: $DB}":                              "write ${DB}",
		"store: {url: '${DB:-psap.db}'}":                 "write ${DB}",
		"store: {url: 'postgres://a:$PASSWORD@db/a'}":    "write ${PASSWORD}",
		"store: {recordings: '%DATA%/wav'}":              "write ${DATA}",
		"http: {session_key: $TOKEN}":                    "write ${TOKEN}",
		"routes: [{dialled: , mode: pull}]":              "routes[0].dialled: is empty",
		"routes: [{kind: [], mode: pull}]":               "routes[0].kind: is empty",
		"routes: [{trunk: '', mode: pull}]":              "routes[0].trunk: is empty",
		"routes: [{dialled: 0112; 0113, mode: pull}]":    "like [0112, 0113]",
		"mode: push\nsip:\n  listen: [udp://[::1]:5060]": `line 3: YAML takes the brackets of an IPv6 address for a list; write "udp://[::1]:5060"`,
		"http:\n  listen: [::1]:8080":                    `write "[::1]:8080"`,
		"sip: {dns: dns.example}":                        "write it like 192.0.2.53",
		"operator:\n  request_code: #1":                  "operator.request_code: YAML takes #",
		`store: {recordings: "C:\temp"}`:                 "single quotes",
		"store: {url: 'postgres:/u:horse@db/p'}":         "store.url: is neither",
		"store: {url: '%DB%'}":                           "write ${DB}",
		"routes: [{dialled: “0112”, mode: pull}]":        "can match no call",
		"log: {level: loud}":                             "write one of debug, info, warn, error",
		"store: {recordings: Gespr\xe4che}":              "save the file as UTF-8",
	} {
		if _, err := Load(testenv.WriteFile(t, t.TempDir(), "psap.yaml", document)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q:\n got %v\nwant %s", document, err, want)
		}
	}
}

func TestWhatIsPlainlyMeantIsTaken(t *testing.T) {
	c := mustParse(t, `
store: {recordings: False, url: "postgres://a:pa$word@db/a", retention: 6m}
modem: {tables: off}
operator:
  announcement: none
  ring_timeout: 1M
  targets: sip:a@b, sip:c,d@e
sip: {dns: 10.0.0.53}
log: {level: WARNING}
routes:
  - dialled: 0112, 0113, 01[4,5]
    mode: pull`)
	equal(t, "store.recordings", c.Store.Recordings, "")
	equal(t, "modem.tables", c.Modem.Tables, NoTables)
	equal(t, "operator.announcement", c.Operator.Announcement, "")
	equal(t, "operator.ring_timeout", c.Operator.RingTimeout.Std(), time.Minute)
	equal(t, "operator.targets[1].uri", c.Operator.Targets[1].URI.String(), "sip:c,d@e")
	equal(t, "sip.dns", c.SIP.DNS.String(), "10.0.0.53:53")
	equal(t, "log.level", c.Log.Level, slog.LevelWarn)
	equal(t, "routes[0].dialled", c.Routes[0].Dialled, []string{"0112", "0113", "01[4,5]"})
}

// This test puts each punctuation character at each position of a secret, in YAML's block style and in its flow style.
func TestASecretIsKeptAsTypedOrAsksForQuotes(t *testing.T) {
	var secrets []string
	for _, sign := range "!\"#$%&'()*+,-./:;<=>?@[\\]^_`{|}~" {
		for _, form := range []string{"%cSecret9", "Sec%cret9", "Secret9%c", "Sec %cret9", "%c Secret9", "%c9"} {
			secrets = append(secrets, fmt.Sprintf(form, sign))
		}
	}
	for _, typed := range append(secrets, "null", "~", "|", ">-", `"a\tb"`) {
		for _, form := range []string{"trunks:\n  - addresses: 127.0.0.1\n    password: %s\n", "trunks: [{password: %s, addresses: 127.0.0.1}]\n"} {
			c, err := Literal(fmt.Sprintf(form, typed))
			switch {
			case typed == "# Secret9": // any reader sees that this is a comment
			case err == nil && string(c.Trunks[0].Password) != typed:
				t.Errorf("%q in %q was read as %q", typed, form, string(c.Trunks[0].Password))
			case err != nil && (!strings.Contains(err.Error(), "quotes") || strings.Contains(err.Error(), "ret9")):
				t.Errorf("%q in %q: got %v, want an error that asks for quotes and hides the secret", typed, form, err)
			}
		}
	}
	shared := mustParse(t, "trunks:\n- addresses: 127.0.0.1\n  password: &both horse # a comment\n- {addresses: 127.0.0.2, password: *both}")
	equal(t, "a password from an alias", shared.Trunks[1].Password, "horse")
}
