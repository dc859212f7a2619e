package e2e

import (
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"text/template"

	"example.com/psap-sip/internal/config"
	"example.com/psap-sip/internal/event"
	"example.com/psap-sip/internal/test/testenv"
)

// exampleCall is a call that SIPp places through a shipped settings file.
type exampleCall struct {
	from     string // the address of the trunk
	scenario string
	story    string
	desk     desk // who is rung; it is zero if no SIP target is rung
}

// desk is a PBX's extension, as SIPp plays it.
type desk struct {
	User, Host string
	Display    string // the name that the phone must show
	gateway    bool   // the INVITE comes over TCP, with the MSD in its body
}

// scriptedVIN is the VIN in scriptedMSDTail.
const scriptedVIN = "WM9TESTCALL123456"

// deskScenario talks for long enough to be attended on a busy machine, and then hangs up.
const deskScenario = `<?xml version="1.0" encoding="UTF-8"?>
<scenario name="desk">
  <recv request="INVITE" rrs="true"><action>
    <ereg regexp="^INVITE sip:{{.User}}@{{.Host}}:" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="From: &quot;{{.Display}}&quot; " search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp="X-eCall-VIN: ` + scriptedVIN + `" search_in="msg" check_it="true" assign_to="seen"/>
    <ereg regexp=".*" search_in="hdr" header="From:" assign_to="caller"/>
    <ereg regexp=".*" search_in="hdr" header="To:" assign_to="us"/>
  </action></recv>
  <Reference variables="seen"/>
  {{template "pick up"}}
  {{template "wait" 4000}}
  {{template "bye" 16}}
</scenario>`

func (d desk) play(t *testing.T, block int) *testenv.Process {
	steps, err := template.New("steps").Parse(read(t, root, "testdata/sipp/pbx/steps.tmpl"))
	testenv.Check(t, err)
	scenario, err := steps.New("desk").Parse(deskScenario)
	testenv.Check(t, err)
	var text strings.Builder
	testenv.Check(t, scenario.Execute(&text, d))
	var args []string
	if d.gateway {
		args = []string{"-t", "t1", "-rtp_echo"} // SIPp finds no address to play to in a multipart body
	}
	return startSIPp(t, text.String(), d.Host, block, args...)
}

// exampleCalls returns the calls for each shipped settings file.
func exampleCalls() map[string][]exampleCall {
	const (
		ng          = "ng-automatic"
		kind        = "eCall automatic"
		vinAndPlace = scriptedVIN + " 48.2082,16.3738"
	)
	rings := func(from string, d desk) exampleCall {
		return exampleCall{from, ng, "answered msd:sip" + thenConnected + operatorEnds, d}
	}
	local := rings(loopback, desk{User: "operator", Host: loopback, Display: kind})
	toPBX := desk{User: "112", Host: pbxHost, Display: vinAndPlace}
	handedBack := exampleCall{from: pbxHost, scenario: "vehicle-push", story: "answered initiation uplink_sync msd:inband ended:handed_back"}
	return map[string][]exampleCall{
		"configs/both.yaml":                    {local},
		"configs/pull.yaml":                    {local},
		"configs/push.yaml":                    {local},
		"configs/centre.yaml":                  {rings(carrierHost, desk{User: "ecall", Host: "127.51.100.10", Display: kind, gateway: true})},
		"configs/browsers.yaml":                {{from: carrierHost, scenario: ng, story: "answered msd:sip operator_ringing operator_failed:rejected"}},
		"deploy/debian/psap.yaml":              {{from: loopback, scenario: ng, story: "answered msd:sip held"}},
		"deploy/compose/node.yaml":             {local},
		"deploy/asterisk/behind/psap.yaml":     {rings(carrierHost, toPBX)},
		"deploy/asterisk/in-front/psap.yaml":   {handedBack, rings(proxyHost, toPBX)},
		"deploy/freeswitch/behind/psap.yaml":   {rings(carrierHost, toPBX)},
		"deploy/freeswitch/in-front/psap.yaml": {handedBack, rings(proxyHost, desk{User: "queue", Host: pbxHost, Display: vinAndPlace})},
	}
}

func TestACallThroughEveryShippedSettingsFile(t *testing.T) {
	t.Parallel()
	calls := exampleCalls()
	sameItems(t, "the files that have calls", slices.Sorted(maps.Keys(calls)), slices.Sorted(slices.Values(testenv.ShippedSettings(t, root)))...)
	for path, ofFile := range calls {
		for _, call := range ofFile {
			t.Run(path+" from "+call.from, func(t *testing.T) {
				sippLane.join(t)
				call.place(t, path)
			})
		}
	}
}

func (c exampleCall) place(t *testing.T, path string) {
	block := freePortBlock(t)
	var peers []*testenv.Process
	if c.desk != (desk{}) {
		peers = append(peers, c.desk.play(t, block))
	}
	n := serveExample(t, path, block)
	scenario := read(t, root, "testdata/sipp", c.scenario+".xml")
	peers = append(peers, startSIPp(t, scenario, c.from, freePortBlock(t), "-s", "112", n.sip.AddrPort.String()))
	n.awaitStory(c.story)

	events := n.events()
	last := events[len(events)-1]
	if !strings.Contains(c.story, " ended:") {
		same(t, "the console may answer the waiting call", last.CallStatus.MayPickUp, true)
		return
	}
	same(t, "flagged", last.Unattended, false)
	for _, peer := range peers {
		same(t, "SIPp's exit code", peer.Wait(t), 0)
	}
}

func TestTheBrowsersExampleIsAWholeCentre(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"DESK1_HASH", "DESK2_HASH", "ADMIN_HASH"} {
		contains(t, "the checklist", read(t, root, "docs/setup.md"), name)
	}
	c, err := config.LoadWith(filepath.Join(root, "configs/browsers.yaml"), exampleVariables(t))
	testenv.Check(t, err)
	var roles []config.Role
	for _, user := range c.HTTP.Users {
		roles = append(roles, user.Role)
	}
	sameItems(t, "the roles", roles, config.Act, config.Act, config.Admin)
	same(t, "the recordings", c.Store.Recordings, "/var/lib/psap-sip/recordings")
	for callee, want := range map[event.Callee]string{
		{Contact: "Ambulance"}:   "sip:dispatch@198.51.100.30",
		{Contact: "Interpreter"}: "sip:012345671@192.0.2.1",
		{Number: "144"}:          "sip:144@192.0.2.1",
		{Number: "0049301234"}:   "",
		{Number: "+49301234"}:    "",
	} {
		reach, _ := c.Reach(callee) // A forbidden number has no URI.
		same(t, "the address of "+callee.Label(), reach.Target.URI.String(), want)
	}
}
