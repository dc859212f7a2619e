package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/records/calls"
	"example.com/psap-sip/internal/test/siptest"
	"example.com/psap-sip/internal/test/testenv"
)

func TestDemo(t *testing.T) {
	callLane.join(t)
	for line, via := range map[string]string{"demo": "msd (inband)", "demo --ng": "msd (sip)"} {
		folder := t.TempDir()
		expectCommand(t, folder, "", line, 0, via, vin, "OK: the MSD arrived intact")
		left, _ := os.ReadDir(folder)
		same(t, "files left behind", len(left), 0)
	}
	p := testenv.Start(t, program(t.TempDir(), "demo", "--ng", "--stay"))
	p.Await(t, "Ctrl-C")
	console := newClient(t, regexp.MustCompile(`http://\S+`).FindString(p.Output()))
	console.awaitCalls("", 5)
	testenv.AwaitValue(t, "the kinds of call", 4, func() int {
		kinds := map[event.Kind]bool{}
		for _, c := range console.list("").Calls {
			kinds[c.Kind] = true
		}
		return len(kinds)
	})
	testenv.Eventually(t, "the newest call's MSD", func() bool { return console.list("").Calls[0].MSD != nil })
	console.act(console.list("only=needs_call_back").Calls[0].ID, "call-back")
	console.awaitCalls("only=needs_call_back", 0)
	contains(t, "the demo's output", p.Output(), "Ambulance", "Interpreter")
	var connected event.CallID
	testenv.Eventually(t, "a call that the simulated operator has", func() bool {
		live := console.list("only=live").Calls
		i := slices.IndexFunc(live, func(c calls.Call) bool { return c.State == event.StateConnected && !c.Reached.IsZero() })
		if i >= 0 {
			connected = live[i].ID
		}
		return i >= 0
	})
	console.addParty(connected, `{"contact": "Ambulance"}`)
	console.addParty(connected, `{"contact": "Interpreter"}`)
	console.awaitParties(connected, "Ambulance joined, Interpreter joined")
	p.Signal(syscall.SIGINT)
	same(t, "exit code", p.Wait(t), 0)
}

func TestCallCommand(t *testing.T) {
	t.Parallel()
	e := start(t, "sip: {listen: 'tcp://127.0.0.1:0'}\nroutes: [{dialled: 0112, mode: pull}, {dialled: lab, mode: manual}]")
	busy := siptest.UDP(t, loopback)
	for _, c := range []struct {
		arguments string
		code      int
		text      string
	}{
		{fmt.Sprint(e.SIP()[0].URI("112"), " --msd ", recordedMSD), 0, "MSD acknowledged"},
		{fmt.Sprint(e.SIP()[0].URI("0112"), " --mode PULL --codec pcmu"), 0, "MSD acknowledged"},
		{fmt.Sprint(e.SIP()[0].URI("112"), " --ng --srtp"), 0, "in the 200 OK"},
		{fmt.Sprint(e.SIP()[0].URI("lab")), 1, "no START within 5 s (T5)"},
		{fmt.Sprint(e.SIP()[0].URI("0112"), " --msd 0909"), 1, "no application ACK"},
		{busy.URI("112"), 1, "no response"},
		{"112", 1, "does not begin with sip:"},
		{"sip:112@127.0.0.1:9 --msd xyz", 1, "neither hex nor base64"},
	} {
		t.Run(c.text, func(t *testing.T) {
			callLane.join(t)
			expectCommand(t, t.TempDir(), "", "call "+c.arguments, c.code, c.text)
		})
	}
}

func TestOfflineCommands(t *testing.T) {
	callLane.join(t)
	folder, wav := t.TempDir(), filepath.Join(root, "modem/testdata/push-call-amr74.wav")
	run := func(stdin, line string, code int, texts ...string) string {
		t.Helper()
		return expectCommand(t, folder, stdin, line, code, texts...)
	}
	run("", "--version", 0, "psap-sip version ")
	run("", "msd decoed", 1, "unknown command")
	run("", "msd decode "+recordedMSD, 0, vin, "48.2082,16.3738")
	run("", "msd decode "+recordedMSD[:30], 1)
	run("", "msd decode absent.hex", 1, "no such file")
	same(t, "round trip", run(run("\uFEFF"+strings.ToUpper(recordedMSD)+"\r\n", "msd decode - --json", 0), "msd encode", 0), recordedMSD+"\n")
	run("{\n'a'}", "msd encode", 1, "not JSON: line 2")
	run("", "config check -c "+filepath.Join(root, "configs/both.yaml"), 0, `- "0112"`, "+43800112*")
	run("", "config check -c "+testenv.WriteFile(t, folder, "bad.yaml", "modem: {tables: absent.json}"), 1, "modem.tables", "absent.json")
	run("", "serve -c "+testenv.WriteFile(t, folder, "open.yaml", "http: {listen: ':0'}"), 1, "needs credentials")
	run("short\n", "password", 1, "use 8 to 72")

	var found struct {
		Hex string
		At  int `json:"at_ms"`
		MSD struct{ VIN string }
	}
	testenv.Check(t, json.Unmarshal([]byte(run("", "decode --json --plot plot.svg "+wav, 0)), &found))
	same(t, "the payload", found.Hex, recordedMSD+strings.Repeat("00", 102))
	below(t, "milliseconds until the MSD", found.At, 3800)
	same(t, "VIN", found.MSD.VIN, vin)
	run("", "decode plot.svg --plot plot.svg", 1, "would be overwritten")

	// The transmitters and receivers of the PSAP and the vehicle talk to each other through files, with imported tables.
	tables := " --tables " + filepath.Join(root, "internal/tables/testdata/v1.json")
	run("", "tables verify"+strings.TrimPrefix(tables, " --tables"), 0, "2 of 2 cases")
	run("", "tables import "+wav+" -o tables.json", 1, "not a whole zip", "No file was written")
	run("", "decode "+wav+tables, 1, "tables are probably not the sender's")
	run("0 START\n3200 START\n6400 START\n9600 START\n32000 END\n", "modem psap-tx - down.pcm"+tables, 0)
	run("", "modem ivs-rx down.pcm ivs.log"+tables, 0, "heard START")
	run("", "modem ivs-tx ivs.log up.pcm --msd "+recordedMSD+tables, 0)
	run("", "modem psap up.pcm answer.pcm"+tables, 0, vin, "sending ACK")
	run("", "decode up.pcm"+tables, 0, "bit order msb_first", vin)
	n := serve(t, folder, testenv.WriteFile(t, folder, "psap.yaml", "modem: {tables: "+strings.Fields(tables)[1]+"}"))
	n.Await(t, `tables="imported from \"26268.zip\"`)
	run("", "health "+n.base+"/healthz", 0)
	run("", "call "+n.sip.URI("112").String()+tables, 0)
	n.Await(t, `"bit_order":"msb_first"`)
}
