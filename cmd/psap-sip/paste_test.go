package main

import (
	"encoding/base64"
	"encoding/hex"
	"strings"
	"testing"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/msd"
)

// run runs a command with the given standard input, and returns its output followed by its error.
func run(input string, args ...string) string {
	var out strings.Builder
	root := newRoot()
	root.SetArgs(args)
	root.SetIn(strings.NewReader(input))
	root.SetOut(&out)
	root.SetErr(&out)
	if err := root.Execute(); err != nil {
		out.WriteString(err.Error())
	}
	return out.String()
}

func encoded(t *testing.T, change func(*msd.MSD)) []byte {
	m := sim.SampleMSD()
	change(m)
	octets, err := m.Encode()
	testenv.Check(t, err)
	return octets
}

func TestNothingOfAPasteIsDropped(t *testing.T) {
	first := hex.EncodeToString(encoded(t, func(*msd.MSD) {}))
	second := encoded(t, func(m *msd.MSD) { m.MessageID = 2 })
	for input, want := range map[string]string{
		first + "\n" + hex.EncodeToString(second):                                        "message 2",
		first + "0000\r\n\r\n" + base64.StdEncoding.EncodeToString(second):               "message 2",
		first[:30] + "\n" + first[30:] + " " + hex.EncodeToString(second):                "message 2",
		`AT+CMSD="` + first + "\"\nOK\nAT+CMSD=\"" + first[1:] + `"`:                     "line 2: the MSD has 75 hex digits",
		"My MSD:\n\n" + first + "\nRegards":                                              "Occupants",
		first + "\n" + hex.EncodeToString(second[:9]):                                    "9 more octets follow",
		hex.EncodeToString(encoded(t, func(m *msd.MSD) { m.Position = msd.Position{} })): "no fix",
	} {
		if got := run(input, "msd", "decode", "-"); !strings.Contains(got, "message 1") || !strings.Contains(got, want) {
			t.Errorf("%s:\n got %s\nwant %s", input, got, want)
		}
	}
	if got := run(first[:60]+"\n"+first, "msd", "decode", "-"); strings.Count(got, "Occupants   2") != 1 || !strings.Contains(got, "line 1: ") {
		t.Errorf("want an error for line 1 and one whole MSD, got:\n%s", got)
	}
	if got := run(first+"\n"+first, "call", "sip:112@127.0.0.1:9", "--msd", "-"); !strings.Contains(got, "holds 2 MSDs") {
		t.Errorf("got %q, want an error about 2 MSDs", got)
	}
}

func TestTheOutputOfOneCommandIsTheInputOfAnother(t *testing.T) {
	const recording = "../../modem/testdata/push-call-amr74.wav"
	document := run(run("", "decode", recording, "--json"), "msd", "decode", "-", "--json")
	octets := strings.TrimSpace(run(document, "msd", "encode"))
	want := run("", "msd", "decode", octets)
	if !strings.Contains(want, "Occupants") {
		t.Fatalf("got %q, want an MSD", want)
	}
	for name, got := range map[string]string{
		"a timeline":              run(run("", "decode", recording), "msd", "decode", "-"),
		"its own JSON":            run(document, "msd", "decode", "-"),
		"a log line as arguments": run("", "msd", "decode", "03:24:10.250", octets),
	} {
		if got != want {
			t.Errorf("%s:\n got %s\nwant %s", name, got, want)
		}
	}
}

func TestAnEditOfAdditionalDataIsNotIgnored(t *testing.T) {
	octets := hex.EncodeToString(encoded(t, func(m *msd.MSD) {
		m.Additional = &msd.Additional{OID: "8.1", Data: []byte{0x08, 0x32, 0xd2, 0x84, 0x80}}
	}))
	document := run(octets, "msd", "decode", "-", "--json")
	for input, want := range map[string]string{document: octets, strings.Replace(document, `"front"`, `"rear"`, 1): "additional.euro_ncap.impact: differs"} {
		if got := run(input, "msd", "encode"); !strings.Contains(got, want) {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}
