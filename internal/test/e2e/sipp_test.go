package e2e

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/lab/sim"
	"example.com/psap-sip/internal/support/audio"
	"example.com/psap-sip/internal/test/testenv"
	"example.com/psap-sip/media"
	"example.com/psap-sip/modem"
)

const (
	recordedMSD = "0324101a03aa92d1ccb4614a2800000000289b4bb4e85c52c13e841c1b84816c00fb404fa010"
	// scriptedMSDTail is the MSD of the scenarios' bodies, after its flags. It has no NUL, which SIPp cannot send.
	scriptedMSDTail = "03aa92d1ccb4614a2808418828c89b4bb4e85c52c13e841c1b84816c08fac0efa818"

	thenConnected = " operator_ringing operator_connected"
	operatorEnds  = " ended:operator_hung_up"
)

var sippCases = map[string]struct {
	story, msd string
	kind       event.Kind
}{
	"push":       {"answered initiation uplink_sync msd:inband" + thenConnected + operatorEnds, recordedMSD, event.Automatic},
	"pull":       {"answered uplink_sync msd:inband" + thenConnected + operatorEnds, recordedMSD, event.Automatic},
	"voice":      {"answered fallback:t4" + thenConnected + operatorEnds, "", event.Voice},
	"t8":         {"answered uplink_sync fallback:t8" + thenConnected + operatorEnds, "", event.Voice},
	"hang-up":    {"answered uplink_sync ended:caller_hung_up", "", event.Voice},
	"busy":       {"answered initiation uplink_sync msd:inband operator_ringing operator_failed:rejected" + thenConnected + operatorEnds, recordedMSD, event.Automatic},
	"automatic":  {"answered msd:sip" + thenConnected + operatorEnds, "0324101a" + scriptedMSDTail, event.Automatic},
	"manual":     {"answered msd:sip" + thenConnected + operatorEnds, "03241012" + scriptedMSDTail, event.Manual},
	"test":       {"answered msd:sip" + thenConnected + operatorEnds, "0324101e" + scriptedMSDTail, event.Test},
	"broken":     {"answered msd_invalid:sip fallback:t4" + thenConnected + operatorEnds, "", event.Automatic},
	"update":     {"answered msd:sip" + thenConnected + " action:request_msd msd:sip" + operatorEnds, "0324102a" + scriptedMSDTail, event.Automatic},
	"refused":    {"answered msd:sip" + thenConnected + " action:request_msd request_failed:refused" + operatorEnds, "0324101a" + scriptedMSDTail, event.Automatic},
	"unanswered": {"answered msd:sip" + thenConnected + " action:request_msd request_failed:no_answer" + operatorEnds, "0324101a" + scriptedMSDTail, event.Automatic},
	"gateway":    {"answered initiation uplink_sync msd:inband" + thenConnected + operatorEnds, recordedMSD, event.Automatic},
}

var modemRestarts = regexp.MustCompile(`( modem_error( uplink_sync)?)+`)

// runSIPp plays cases against an endpoint whose operator is at the first port of a block.
func runSIPp(t *testing.T, endpoint string, block int, cases ...string) (logs string) {
	t.Helper()
	logs = t.TempDir()
	cmd := exec.Command("sh", append([]string{filepath.Join(root, "testdata/sipp/run.sh")}, cases...)...)
	cmd.Env = append(os.Environ(), "ENDPOINT="+endpoint, fmt.Sprint("OPERATOR_PORT=", block), fmt.Sprint("FIRST_PORT=", block+4), "LOGS="+logs)
	p := testenv.Start(t, cmd)
	code := p.Wait(t)
	passed := strings.Count(p.Stdout.String(), " ok\n")
	if code != 0 || passed != len(cases) {
		t.Fatalf("SIPp exited with %d, and passed %d of %d cases", code, passed, len(cases))
	}
	return logs
}

// startSIPp plays one call of a scenario, at a loopback address and the first port of a block.
func startSIPp(t *testing.T, scenario, ip string, block int, args ...string) *testenv.Process {
	cmd := exec.Command(testenv.Program(t, "sipp", "sip-tester"), "-sf", testenv.WriteFile(t, t.TempDir(), "scenario.xml", scenario),
		"-i", ip, "-p", fmt.Sprint(block), "-mi", ip, "-mp", fmt.Sprint(block+4), "-ci", loopback,
		"-m", "1", "-nostdin", "-timeout", "60s", "-timeout_error")
	cmd.Args = append(cmd.Args, args...)
	cmd.Dir = filepath.Join(root, "testdata/sipp")
	return testenv.Start(t, cmd)
}

func TestSIPp(t *testing.T) {
	t.Parallel()
	testenv.Program(t, "sipp", "sip-tester")
	listed, err := os.ReadFile(filepath.Join(root, "testdata/sipp/cases.txt"))
	testenv.Check(t, err)
	same(t, "cases", strings.Count(string(listed), "\n")-1, len(sippCases))
	for name, want := range sippCases {
		t.Run(name, func(t *testing.T) {
			sippLane.join(t)
			block := freePortBlock(t)
			n := serve(t, t.TempDir(), nodeSettings(), fmt.Sprint("OPERATOR=127.0.0.1:", block), "TRUNK=127.0.0.1:9")
			logs := runSIPp(t, n.sip.AddrPort.String(), block, name)
			n.Await(t, `"type":"ended"`)
			events := n.events()
			same(t, "events", modemRestarts.ReplaceAllString(story(events), ""), want.story)
			c, got := n.detail(events[0].Call), ""
			if c.MSD != nil {
				got = fmt.Sprintf("%x", c.MSD.Octets)
			}
			same(t, "MSD", got, want.msd)
			same(t, "kind", c.Kind, want.kind)
			same(t, "flagged", c.NeedsCallBack, name == "hang-up")
			if operator, _ := os.ReadFile(filepath.Join(logs, name+".operator.log")); name != "hang-up" {
				contains(t, "the operator's messages", string(operator), "X-eCall-Id: "+string(c.ID))
			}
		})
	}
}

var update = flag.Bool("update", false, "write the scenarios' audio anew")

func TestTheScenariosAudio(t *testing.T) {
	file, err := os.Open(filepath.Join(root, "modem/testdata/push-call-amr74.wav"))
	testenv.Check(t, err)
	defer file.Close()
	push, err := audio.ReadAll(file)
	testenv.Check(t, err)
	params := modem.LabParams()
	slices.Reverse(params.Scrambling[:])
	other, _ := modem.NewTables(params)
	for name, samples := range map[string][]int16{
		"push": push, "pull": push[17600:], "stuck": other.Uplink(new(modem.Payload), modem.Fast, 1),
		"person": tone(sim.OperatorVoice, 200*time.Millisecond), "music": tone(sim.Music, 200*time.Millisecond),
	} {
		path, want := filepath.Join(root, "testdata/sipp", name+".alaw"), make([]byte, len(samples))
		media.PCMA.Encode(want, samples)
		if *update {
			testenv.Check(t, os.WriteFile(path, want, 0o600))
		}
		got, _ := os.ReadFile(path)
		if !slices.Equal(got, want) {
			t.Errorf("%s has %d octets that differ from the %d wanted; run this test with -update", path, len(got), len(want))
		}
	}
}
