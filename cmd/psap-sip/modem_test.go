package main

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/zaf/g711"

	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/modem"
)

func TestTheModemReadsAHeaderlessFileByItsEnding(t *testing.T) {
	octets, err := sim.SampleMSD().Encode()
	testenv.Check(t, err)
	var payload modem.Payload
	copy(payload[:], octets)
	uplink := append(make([]int16, 800), modem.Lab().Uplink(&payload, modem.Fast, 2)...)
	folder := t.TempDir()
	pcm := testenv.WriteFile(t, folder, "up.raw", string(audio.PCM(uplink)))
	alaw := testenv.WriteFile(t, folder, "up.alaw", string(g711.EncodeAlaw(audio.PCM(uplink))))
	want := run("", "modem", "psap", pcm, filepath.Join(folder, "a.raw"))
	got := run("", "modem", "psap", alaw, filepath.Join(folder, "b.raw"))
	if got != want || !strings.Contains(strings.ToLower(got), "sync") {
		t.Errorf("want the same output with a sync; A-law gives\n%s\nand PCM gives\n%s", got, want)
	}
}
