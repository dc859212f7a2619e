package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

func TestTheToolsReadTheSettingsOfServe(t *testing.T) {
	folder := t.TempDir()
	settings := testenv.WriteFile(t, folder, "psap.yaml", `
assume: {bit_order: lsb_first, push_format: higher_layer, link_acks: 7, higher_acks: 3, positive_ack: 0001, hlack_order: low_first}`)
	lab := modem.Lab()
	silence := make([]int16, 10*modem.SampleRate)
	heard := slices.Concat(silence[:12800], slices.Repeat(lab.Control(modem.Start), 4), slices.Repeat(lab.Control(modem.Nack), 4),
		slices.Repeat(lab.Control(modem.Ack), 3), silence)
	start := testenv.WriteFile(t, folder, "start.raw", string(audio.PCM(heard)))
	up := filepath.Join(folder, "up.raw")
	down := filepath.Join(folder, "down.raw")
	missing := testenv.WriteFile(t, folder, "missing.yaml", "modem: {tables: missing.json}")
	for _, c := range []struct {
		args []string
		want map[string]int // how often the output has each text
	}{
		{[]string{"modem", "ivs", start, up, "--push", "-c", settings}, map[string]int{"fast mode": 1}},
		{[]string{"decode", up}, map[string]int{"HLACK 1100": 1, "PUSH": 0, "VIN": 0}},
		{[]string{"decode", up, "-c", settings}, map[string]int{"HLACK": 0, "PUSH": 1, "VIN": 1}},
		{[]string{"modem", "psap", up, down, "--push", "-c", settings}, map[string]int{"VIN": 1, " ACK": 7, "HLACK 0001": 3}},
		{[]string{"decode", down}, map[string]int{"HLACK 0100": 1}},
		{[]string{"modem", "psap", up, down, "--hlack", "1111", "-c", settings}, map[string]int{"HLACK 1111": 3}},
		{[]string{"decode", up, "-c", missing}, map[string]int{"cannot read the tables": 1}},
		{[]string{"decode", up, "-c", missing, "--tables", "lab"}, map[string]int{"cannot read the tables": 0, "CRC good": 1}},
		{[]string{"decode", up, "-c", testenv.WriteFile(t, folder, "none.yaml", "modem: {tables: none}")}, map[string]int{"modem.tables is none": 1, "CRC good": 1}},
		{[]string{"decode", up, "-c", testenv.WriteFile(t, folder, "bad.yaml", "assume: {link_acks: 0}")}, map[string]int{"bad.yaml: assume.link_acks": 1}},
	} {
		output := run("", c.args...)
		for text, want := range c.want {
			if got := strings.Count(output, text); got != want {
				t.Errorf("%q printed %q %d times, want %d:\n%s", c.args, text, got, want, output)
			}
		}
	}
}
